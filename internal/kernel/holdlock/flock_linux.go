package holdlock

import (
	"context"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
	"example.com/ctssnode/internal/kernel/watch"
)

// A blocked request looks for a nested one after pauses that double. Where no thread can wait
// for the flock, it keeps to the first and tries that too.
const flockPoll, longestFlockPoll = 20 * time.Millisecond, time.Second

// takeFlock returns ErrRequeue if it must let a nested request pass.
func (l *Locks) takeFlock(ctx context.Context, exclusive bool, notice Notice) error {
	how := flockMode(exclusive)
	if l.owner != l.file {
		return l.takeFlockOnDescriptor(ctx, how, notice)
	} else if l.skipsFlock() || l.tryFlock(how) {
		return nil
	}
	nested, err := l.contend(ctx, how, notice)
	if nested {
		l.monitor = l.newMonitor(how)
		l.monitor.recover()
	}
	return err
}

func flockMode(exclusive bool) int {
	if exclusive {
		return unix.LOCK_EX
	}
	return unix.LOCK_SH
}

func (l *Locks) skipsFlock() bool { return l.noFlock || l.request.NoFlock }

// contend follows a try that failed. It reports whether the request is nested, and so
// enters with less than it asked for.
func (l *Locks) contend(ctx context.Context, how int, notice Notice) (nested bool, err error) {
	// Under a shared flock, even an exclusive request enters beside other sharers. They may
	// be waiting for requests of their own, behind this one.
	enclosing := l.enclosingFlock()
	if l.tryFlock(how) {
		return false, nil
	} else if enclosing == unix.LOCK_EX || enclosing == unix.LOCK_SH && l.tryFlock(unix.LOCK_SH) {
		return true, nil
	}
	if err := notice(holdopt.BehindFlock); err != nil {
		return false, err
	}
	l.waited = true
	fd := l.fd()
	setSign(fd, atBlocked, unix.F_RDLCK)
	defer setSign(fd, atBlocked, unix.F_UNLCK)
	defer l.request.warnOf(holdopt.BehindFlock, func() (int, bool) { return suspectFlock(fd) })()
	pauses := sys.Backoff{First: flockPoll, Longest: longestFlockPoll}
	poll := time.NewTimer(pauses.Next())
	defer poll.Stop()
	for {
		if taken, err := l.watchFlock(ctx, how, poll, &pauses); taken || err != nil {
			return false, err
		}
	}
}

// watchFlock waits until the flock may have been free for a moment, and reports whether it
// got it.
func (l *Locks) watchFlock(ctx context.Context, how int, poll *time.Timer, pauses *sys.Backoff) (taken bool, err error) {
	// The watch tries on its own thread, which is running, unlike its rivals'.
	result := make(chan bool, 1)
	w := watch.Flock(l.fd(), how, func() { result <- l.tryFlock(how) })
	if w != nil {
		defer w.Stop()
	} else {
		pauses.Reset()
	}
	for {
		select {
		case taken := <-result:
			return taken, nil
		case <-ctx.Done():
			return false, ctx.Err()
		case <-poll.C:
			if poll.Reset(pauses.Next()); hasSign(l.fd(), atNested) {
				return false, ErrRequeue
			} else if w == nil || w.Ended() {
				return l.tryFlock(how), nil
			}
		}
	}
}

// tryFlock reports true also where there is no flock(2), and so no one to exclude.
func (l *Locks) tryFlock(how int) bool {
	if l.attributed {
		l.attribute(atRequest)
	}
	err := unix.Flock(int(l.owner.Fd()), how|unix.LOCK_NB)
	if l.flocked = err == nil; l.attributed && !l.flocked {
		l.attribute(nobody)
	}
	return err != unix.EWOULDBLOCK && err != unix.EINTR
}

// FlockPid returns the process under which the kernel lists the hold's flock, or 0.
func (l *Locks) FlockPid() int {
	if !l.flocked {
		return 0
	}
	return proc.Pid
}

// OwnFlock says whether the flock on the descriptor is this hold's to drop.
func (l *Locks) OwnFlock(own bool) { l.flocked, l.attributed = own, false }

// Unflock drops the hold's flock, if it has one.
func (l *Locks) Unflock() {
	if l.monitor != nil {
		l.monitor.stop()
		l.flocked = true // it may have got it
	}
	if l.flocked {
		l.flocked = false
		_ = unix.Flock(int(l.owner.Fd()), unix.LOCK_UN) // it cannot fail
	}
	if l.attributed {
		l.attributed = false
		l.attribute(nobody)
	}
}
