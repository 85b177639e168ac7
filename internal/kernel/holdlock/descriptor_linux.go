package holdlock

import (
	"context"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// A description has one flock, and the caller's may have it already. Read locks on these bytes
// of the description say whose that is, to the process that ends the hold.
const (
	nobody = 0
	// A request has set out to take it. If it is killed before its hold begins, the next
	// one on the descriptor so knows the flock for a leftover.
	atRequest = 10
	// The hold has taken none, so any that is there is the caller's. A hold with neither
	// sign, as older binaries make them, owns the flock.
	atCaller = 11
)

func (l *Locks) attribute(whose int64) {
	for _, offset := range []int64{atRequest, atCaller} {
		kind := int16(unix.F_UNLCK)
		if offset == whose {
			kind = unix.F_RDLCK
		}
		setSign(int(l.owner.Fd()), offset, kind)
	}
}

// onDescriptor returns the flock that the caller's descriptor has, or 0, and whose it is.
func (l *Locks) onDescriptor() (how int, whose int64) {
	locks, _ := proc.OwnLocks(int(l.owner.Fd())) // the request has made sure of /proc
	for _, held := range locks {
		if held.Flock {
			how = flockMode(held.Exclusive)
		} else if held.First == atRequest || held.First == atCaller {
			whose = held.First
		}
	}
	return how, whose
}

func (l *Locks) descriptorHasFlock() bool {
	if l.owner == l.file {
		return false
	}
	how, _ := l.onDescriptor()
	return how != 0
}

// takeFlockOnDescriptor leaves a flock of the caller's as it is. No monitor looks after such a
// hold, which need not have a process.
func (l *Locks) takeFlockOnDescriptor(ctx context.Context, how int, notice Notice) (err error) {
	had, whose := l.onDescriptor()
	callers := had != 0 && whose != atRequest
	if callers && had == unix.LOCK_SH && how == unix.LOCK_EX && !l.skipsFlock() {
		return ErrSharedFlock
	}
	l.attributed, l.flocked = true, had != 0 && !callers
	if !callers && !l.skipsFlock() && !l.tryFlock(how) {
		_, err = l.contend(ctx, how, notice)
	}
	if !l.flocked {
		l.attribute(atCaller)
	}
	return err
}

// ResumeFlock takes up the flock of the hold that the caller's descriptor has.
func (l *Locks) ResumeFlock() {
	_, whose := l.onDescriptor()
	l.flocked, l.attributed = whose != atCaller, true
}

// NameOf returns the name of a descriptor's file, and a link in /proc that opens that
// very file. If the name means nothing here, as across mount namespaces, the link
// stands for it.
func NameOf(descriptor *os.File) (name, link string) {
	var named, opened unix.Stat_t
	link = sys.PathOf(int(descriptor.Fd()))
	name, err := os.Readlink(link)
	if err != nil || unix.Stat(link, &opened) != nil {
		return link, link
	}
	if opened.Nlink > 0 && (unix.Stat(name, &named) != nil || proc.IDOf(&named) != proc.IDOf(&opened)) {
		return link, link
	}
	return name, link
}

// LockedBy returns a function that reports whether a description had a byte locked at
// this call. Only /proc can say: to fcntl(2), its own locks and no lock look the same.
func LockedBy(descriptor *os.File) func(offset int64) bool {
	locks, _ := proc.OwnLocks(int(descriptor.Fd()))
	return func(offset int64) bool {
		return slices.ContainsFunc(locks, func(l proc.Lock) bool { return l.Exclusive && l.Pid < 0 && l.Covers(offset) })
	}
}
