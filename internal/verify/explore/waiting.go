//go:build ctsshook

package explore

import (
	"context"
	"errors"
	"slices"
	"time"

	"example.com/ctssnode/shm"
)

// Waiting has no durations here. What is short ends at once, what is long ends
// only for a reason, and what takes milliseconds outlasts every store buffer.

// pause is the step with which a wait begins.
func (f *file) pause(c call) *Process {
	p := f.syscall(c)
	if p == nil {
		f.world.Fail(errors.New("deadlock: the scenario itself " + string(c.verb)))
	}
	if p.mayWait(); c.verb.settles() {
		f.world.touch(read, buffers, span{0, int64(len(f.world.processes))})
		f.world.drainAll()
	}
	return p
}

func (f *file) Spin(w *shm.Word, old uint64, _ time.Duration) bool {
	p := f.world.access(spins, shm.Load, w, old)
	p.mayWait()
	f.world.logAccess(p, "spins on", w, p.sees(w))
	f.world.reveal(bit(p.sees(w) != old))
	return p.sees(w) != old
}

func (f *file) Nap(w *shm.Word, old uint64, _ time.Duration) {
	f.pause(call{verb: naps, at: f.world.index(w), value: old}).wait(poll, func() bool {
		f.world.touchWord(read, w)
		return w != nil && w.Peek() != old
	})
}

func (f *file) Doze(futex *shm.Word, _ time.Duration) bool {
	f.pause(call{verb: dozes, at: f.world.index(futex)})
	f.world.touchWord(read, futex)
	f.world.reveal(bit(shm.IsArmed(futex.Peek())))
	return !shm.IsArmed(futex.Peek())
}

// Sleep is a futex wait: a wake ends it, but a mere store to the futex does not.
// Like a real watch, it can miss a byte that is unlocked and soon locked again.
func (f *file) Sleep(ctx context.Context, futex *shm.Word, watched []int64, _ time.Duration) {
	p := f.pause(call{verb: sleeps, at: f.world.index(futex), data: pack(watched)})
	f.world.touchWord(read, futex)
	interrupted := func() bool { return isDone(ctx) || slices.ContainsFunc(watched, f.free) }
	p.futex, p.woken = futex, !shm.IsArmed(futex.Peek())
	p.then = func() {
		if p.futex = nil; interrupted() {
			f.world.wake(nil, futex)
		}
	}
	p.wait(backstop, func() bool {
		f.world.touchWord(read, futex)
		return p.woken || interrupted()
	})
}

func (f *file) AwaitUnlock(ctx context.Context, offset int64) error {
	f.pause(call{verb: awaitsUnlock, at: offset}).wait(forever,
		func() bool { return isDone(ctx) || f.free(offset) })
	return ctx.Err()
}

// isDone does not call Err, which can be a choice: see cancelledOnSight.
func isDone(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return true
	default:
		return false
	}
}

func (f *file) free(offset int64) bool {
	_, locked := f.othersLock(offset, 1)
	return !locked
}

func (f *file) Unwatch() {}

func (f *file) Wake(futex *shm.Word) {
	f.world.wake(f.syscall(call{verb: wakes, at: f.world.index(futex)}), futex)
}

func (w *World) wake(waker *Process, futex *shm.Word) {
	w.touchWord(write, futex)
	futex.Poke(futex.Peek() >> 32 << 32)
	for _, p := range w.processes {
		if p.futex == futex && !p.woken {
			if p.woken = true; waker != nil && w.OnWake != nil {
				w.OnWake(waker, p)
			}
		}
	}
}
