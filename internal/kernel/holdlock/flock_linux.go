package holdlock

import (
	"context"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/watch"
)

const flockPoll = 20 * time.Millisecond

// takeFlock returns ErrRequeue if it must let a nested request pass.
func (l *Locks) takeFlock(ctx context.Context, exclusive bool, notice Notice) error {
	how := unix.LOCK_SH
	if exclusive {
		how = unix.LOCK_EX
	}
	if l.noFlock || l.tryFlock(how) {
		return nil
	}
	for {
		switch l.enclosingFlock() {
		case unix.LOCK_EX:
			return nil
		case unix.LOCK_SH:
			how = unix.LOCK_SH
		}
		if l.tryFlock(how) {
			return nil
		}
		if !l.waited {
			if err := notice(holdopt.BehindFlock); err != nil {
				return err
			}
			l.waited = true
			l.mark(atBlocked, unix.F_RDLCK)
			defer l.mark(atBlocked, unix.F_UNLCK)
		}
		if taken, err := l.watchFlock(ctx, how); taken || err != nil {
			return err
		}
	}
}

// watchFlock waits until the flock was free for a moment, or at most a second, and
// reports whether it got it.
func (l *Locks) watchFlock(ctx context.Context, how int) (taken bool, err error) {
	// The watch tries on its own thread, which is running, unlike its rivals'.
	result := make(chan bool, 1)
	w := watch.Flock(l.fd(), how, func() { result <- l.tryFlock(how) })
	if w != nil {
		defer w.Stop()
	}
	for poll, until := time.Tick(flockPoll), time.Now().Add(time.Second); time.Now().Before(until); {
		select {
		case taken := <-result:
			return taken, nil
		case <-ctx.Done():
			return false, ctx.Err()
		case <-poll:
			if l.marked(atNested) {
				return false, ErrRequeue
			} else if w == nil && l.tryFlock(how) {
				return true, nil
			}
		}
	}
	return false, nil
}

// tryFlock reports true also where there is no flock(2), and so no one to exclude.
func (l *Locks) tryFlock(how int) bool {
	err := unix.Flock(int(l.owner.Fd()), how|unix.LOCK_NB)
	l.flocked = l.flocked || err == nil
	return err != unix.EWOULDBLOCK && err != unix.EINTR
}

// FlockPid returns the process under which the kernel lists the hold's flock, or 0.
func (l *Locks) FlockPid() int {
	if !l.flocked {
		return 0
	}
	return proc.Pid
}

// OwnFlock says whether the flock on the caller's descriptor is this hold's to drop.
func (l *Locks) OwnFlock(own bool) { l.flocked = own }

// Unflock drops the hold's flock, if it has one.
func (l *Locks) Unflock() {
	if l.flocked {
		l.flocked = false
		_ = unix.Flock(int(l.owner.Fd()), unix.LOCK_UN) // it cannot fail on a lock that was granted
	}
}
