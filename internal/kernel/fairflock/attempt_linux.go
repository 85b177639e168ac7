package fairflock

import (
	"context"
	"slices"
	"sync"
	"time"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// A waiter looks again at whether it is exempt after pauses that double.
const firstReview, lastReview = 250 * time.Millisecond, 16 * time.Second

// An Attempt gets a kernel lock in its turn.
type Attempt struct {
	Lock   *Lock
	Caller func() Caller
	// Queued, if not nil, is called once in each Wait, when it has its place.
	Queued func()
	// Unordered, if not nil, is told why there is no line. Try then makes the lines' folder
	// to find out.
	Unordered func(error)

	unordered bool     // it goes straight to the kernel
	rivals    []waiter // as the last try found them
}

func (a *Attempt) line() line { return line{ownFolder(), a.Lock.file, a.Lock.Scope} }

// Try takes the lock if that needs no wait and overtakes no one. It looks at the
// line without joining it, so tries never fail because of each other, and while
// no one waits there is no region.
func (a *Attempt) Try() (taken bool, err error) {
	if a.Lock.Mode == Unlock {
		return a.Lock.try()
	}
	if a.Unordered != nil && !a.unordered {
		a.check(a.line().folder.make())
	}
	// This comes first, because a conversion that fails drops the old lock.
	a.unordered = a.unordered || a.heldByDescriptor()
	if !a.unordered {
		a.rivals, err = a.line().rivals(a.Lock.Mode)
		if a.check(err); len(a.rivals) > 0 && !a.nested() {
			return false, nil
		}
	}
	return a.Lock.try()
}

// Wait follows a Try that failed. If it fails itself, the kernel has not granted the lock
// and never will.
func (a *Attempt) Wait(ctx context.Context) error {
	queued := func() {}
	if a.Queued != nil {
		queued = sync.OnceFunc(a.Queued)
	}
	if !a.unordered {
		inLine, exempt := context.WithCancel(ctx)
		go a.review(inLine, exempt)
		head, err := a.line().reachHead(inLine, a.Lock.Mode, a.Caller(), queued)
		if err == nil {
			defer head.leave()
			queued()
			a.line().letPass(inLine, a.rivals)
		} else if inLine.Err() == nil {
			a.check(err)
		}
		if exempt(); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	queued()
	return a.Lock.wait(ctx)
}

// review ends the wait in line if the attempt becomes exempt, as it does when
// another process that shares its descriptor is served.
func (a *Attempt) review(inLine context.Context, exempt func()) {
	pauses := sys.Backoff{First: firstReview, Longest: lastReview}
	for first := true; pauses.Sleep(inLine) == nil; first = false {
		if a.heldByDescriptor() || a.nested() || first && a.insideHold() {
			exempt()
		}
	}
}

// check gives up on the order if the line failed.
func (a *Attempt) check(err error) {
	if err == nil {
		return
	}
	if a.unordered = true; a.Unordered != nil {
		a.Unordered(err)
	}
}

// heldByDescriptor reports whether the attempt takes again, or converts, a lock
// that its descriptor has. The waiters wait for that lock, so the attempt must
// not wait for them. When in doubt it says yes.
func (a *Attempt) heldByDescriptor() bool {
	if !a.Lock.inherited {
		return false
	}
	locks, err := proc.OwnLocks(a.Lock.FD)
	if err != nil && a.Unordered != nil {
		a.Unordered(err)
	}
	return err != nil || slices.ContainsFunc(holdsOf(locks), func(h Hold) bool { return h.Scope.overlaps(a.Lock.Scope) })
}

// nested reports whether this process or an ancestor has a lock on the file that
// the attempt fits beside. A waiter may be waiting for that lock, and its holder
// for this process.
func (a *Attempt) nested() bool {
	want := a.Lock
	if want.Mode == Exclusive && !want.Scope.Fcntl {
		return false
	}
	return slices.ContainsFunc(holdsOf(proc.FileOf(want.FD).Family().Locks()), func(h Hold) bool {
		return h.Scope.Fcntl == want.Scope.Fcntl && !(h.Scope.overlaps(want.Scope) && h.Mode.excludes(want.Mode))
	})
}

// insideHold reports whether this process runs under a hold of the file's own lock. That
// yields its flock only to a command that it finds waiting in the kernel.
func (a *Attempt) insideHold() bool {
	return !a.Lock.Scope.Fcntl && proc.FileOf(a.Lock.FD).Family().Inherited(proc.Lock.WritesBytes) != 0
}

// Suspect is [proc.Family.Suspect] for the locks that keep the attempt waiting.
func (a *Attempt) Suspect() (pid int, possible bool) {
	return proc.FileOf(a.Lock.FD).Family().Suspect(func(l proc.Lock) bool {
		h := holdsOf([]proc.Lock{l})[0]
		return h.Scope.overlaps(a.Lock.Scope) && h.Mode.excludes(a.Lock.Mode)
	})
}
