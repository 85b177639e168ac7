package holdlock

import (
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// A request is nested if it runs under a flock(2) of the same file, as in
// "flock L ctssnode lock L job". It must not wait for that flock. Nor may it wait
// behind a request that does, so such a blocked request goes to the back of the
// line. The two find each other through read locks on these bytes.
const (
	atBlocked = 8
	atNested  = 9
)

const longestNestingPoll = time.Second

// enclosingFlock returns the strongest flock on the file that this process or an
// ancestor has for its commands, or 0. One on a descriptor that closes at exec is
// private to its process, and counts as anyone else's.
func (l *Locks) enclosingFlock() (how int) {
	var st unix.Stat_t
	if unix.Fstat(l.fd(), &st) != nil {
		return 0
	}
	var locks []proc.Lock
	descriptors, hidden := proc.LineageDescriptors(proc.IDOf(&st))
	for _, d := range descriptors {
		if d.Inheritable {
			locks = append(locks, d.Locks...)
		}
	}
	if hidden != nil { // another user's, as above sudo
		for _, held := range proc.LocksOn(sys.PathOf(l.fd())) {
			if slices.Contains(hidden, held.Pid) {
				locks = append(locks, held)
			}
		}
	}
	for _, held := range locks {
		if held.Flock && held.Exclusive {
			return unix.LOCK_EX
		} else if held.Flock {
			how = unix.LOCK_SH
		}
	}
	return how
}

// AnnounceIfNested is for a request that waits in line. If one ahead turns out to be
// blocked, it finds out whether it is nested, and says so until stop.
func (l *Locks) AnnounceIfNested() (stop func()) {
	var mu sync.Mutex
	var timer *time.Timer
	pause, announced := sys.Backoff{First: flockPoll, Longest: longestNestingPoll}, false
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(pause.Next(), func() {
		mu.Lock()
		defer mu.Unlock()
		switch {
		case timer == nil:
		case !l.marked(atBlocked):
			timer.Reset(pause.Next())
		case l.enclosingFlock() != 0:
			announced = true
			l.mark(atNested, unix.F_RDLCK)
		}
	})
	return func() {
		mu.Lock()
		defer mu.Unlock()
		timer.Stop()
		if timer = nil; announced {
			l.mark(atNested, unix.F_UNLCK)
		}
	}
}

func (l *Locks) mark(offset int64, kind int16) {
	_ = unix.FcntlFlock(l.file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: kind, Start: offset, Len: 1}) // no one locks it to write
}

func (l *Locks) marked(offset int64) bool {
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: offset, Len: 1}
	return unix.FcntlFlock(l.file.Fd(), unix.F_OFD_GETLK, &lock) == nil && lock.Type != unix.F_UNLCK
}
