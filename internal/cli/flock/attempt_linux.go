package flock

import (
	"context"
	"slices"
	"time"

	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// A waiter looks again at whether it is exempt after pauses that double.
const firstReview, lastReview = 250 * time.Millisecond, 16 * time.Second

// An attempt gets a kernel lock in its turn.
type attempt struct {
	lock      *kernelLock
	verbose   bool
	unordered bool     // it goes straight to the kernel
	rivals    []waiter // as the last try found them
}

func (a *attempt) line() line { return line{ownFolder(), a.lock.file, a.lock.scope} }

// try takes the lock if that needs no wait and overtakes no one. It looks at the
// line without joining it, so tries never fail because of each other, and while
// no one waits there is no region.
func (a *attempt) try() (taken bool, err error) {
	if a.lock.mode == unlock {
		return a.lock.try()
	}
	if a.verbose && !a.unordered {
		a.check(a.line().folder.make())
	}
	// This comes first, because a conversion that fails drops the old lock.
	a.unordered = a.unordered || a.heldByDescriptor()
	if !a.unordered {
		a.rivals, err = a.line().rivals(a.lock.mode)
		if a.check(err); len(a.rivals) > 0 && !a.nested() {
			return false, nil
		}
	}
	return a.lock.try()
}

// wait follows a try that failed. At Ctrl-Z it gives up its place, and on
// resuming it starts again.
func (a *attempt) wait(ctx context.Context) error {
	defer child.StopCatching()
	return child.Await(ctx, func(ctx context.Context, resumed bool) error {
		if resumed {
			if taken, err := a.try(); taken || err != nil {
				return err
			}
		}
		return a.waitInTurn(ctx)
	}, nil)
}

func (a *attempt) waitInTurn(ctx context.Context) error {
	if !a.unordered {
		inLine, exempt := context.WithCancel(ctx)
		go a.review(inLine, exempt)
		head, err := a.line().reachHead(inLine, a.lock.mode)
		if err == nil {
			defer head.leave()
			a.line().letPass(inLine, a.rivals)
		} else if inLine.Err() == nil {
			a.check(err)
		}
		if exempt(); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return a.lock.wait(ctx)
}

// review ends the wait in line if the attempt becomes exempt, as it does when
// another process that shares its descriptor is served.
func (a *attempt) review(inLine context.Context, exempt func()) {
	pauses := sys.Backoff{First: firstReview, Longest: lastReview}
	for pauses.Sleep(inLine) == nil {
		if a.heldByDescriptor() || a.nested() {
			exempt()
		}
	}
}

// check gives up on the order if the line failed.
func (a *attempt) check(err error) {
	if err == nil {
		return
	}
	if a.unordered = true; a.verbose {
		warn("locking without order: %v", err)
	}
}

// heldByDescriptor reports whether the attempt takes again, or converts, a lock
// that its descriptor has. The waiters wait for that lock, so the attempt must
// not wait for them. When in doubt it says yes.
func (a *attempt) heldByDescriptor() bool {
	if !a.lock.inherited {
		return false
	}
	locks, err := proc.OwnLocks(a.lock.fd)
	if err != nil && a.verbose {
		warn("locking without order: %v", err)
	}
	return err != nil || slices.ContainsFunc(holdsOf(locks), func(h hold) bool { return h.scope.overlaps(a.lock.scope) })
}

// nested reports whether this process or an ancestor has a lock on the file that
// the attempt fits beside. A waiter may be waiting for that lock, and its holder
// for this process.
func (a *attempt) nested() bool {
	want := a.lock
	if want.mode == exclusive && !want.scope.fcntl {
		return false
	}
	return slices.ContainsFunc(familyHolds(want.file), func(h hold) bool {
		return h.scope.fcntl == want.scope.fcntl && !(h.scope.overlaps(want.scope) && h.mode.excludes(want.mode))
	})
}
