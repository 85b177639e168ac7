package shm

import (
	"sync/atomic"
	"time"

	"example.com/ctssnode/internal/kernel/bubble"
)

// followers counts the calls of Follow, so that Nudge mostly has nothing to do.
var followers atomic.Int32

// waking counts those of them that were told and have yet to run. Go queues such a goroutine
// behind the one that told it, so a spin could keep out the very request that it waits for.
var waking atomic.Int32

// A follower is what a file needs to follow, kept from one time to the next.
type follower struct {
	nudged chan struct{}
	tell   func()
	told   bool // guarded by local
	timer  *time.Timer
}

// Follow waits for at most d until the owner of a byte lock nudges or unlocks it, unless ended
// says that this is past. It makes no system call. It reports false after d, and at once if the
// owner is not this process.
func (f *file) Follow(offset int64, ended func() bool, d time.Duration) bool {
	if bubble.Inside() {
		return false
	}
	own := &f.follower
	if own.nudged == nil {
		own.nudged = make(chan struct{}, 1)
		own.tell = func() {
			own.told = true
			waking.Add(1)
			own.nudged <- struct{}{}
		}
	}
	followers.Add(1)
	defer followers.Add(-1)
	w := watchLocal(f, offset, &localWatch{freed: own.tell, follows: true})
	if w == nil {
		return false
	}
	defer func() {
		if w.Stop(); len(own.nudged) > 0 {
			<-own.nudged
		}
		if own.told {
			own.told = false
			waking.Add(-1)
		}
	}()
	if ended() {
		return true
	}
	if own.timer == nil {
		own.timer = time.NewTimer(d)
	} else {
		own.timer.Reset(d)
	}
	defer own.timer.Stop()
	select {
	case <-own.nudged:
		return true
	case <-own.timer.C:
		return false
	}
}

// Nudge ends the calls of Follow on a byte that this file has locked.
func (f *file) Nudge(offset int64) {
	if followers.Load() == 0 {
		return
	}
	local.Lock()
	defer local.Unlock()
	for _, w := range local.watches[f.byteAt(offset)] {
		if w.follows {
			w.fire()
		}
	}
}
