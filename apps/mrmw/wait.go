package mrmw

import (
	"bytes"
	"context"
	"time"

	"example.com/ctssnode/shm"
)

// Each slot has a futex. Its owner arms it and then reads; a writer publishes and
// then wakes the armed futexes. So one of the two sees the other. One futex for all
// would lose wake-ups: a second waiter could arm it again between the wake and
// the first one's sleep.
const futexWords = 1

// backstop bounds the delay when a writer is killed or frozen before it wakes.
const backstop = time.Second

// Wait returns the value as soon as it differs from old, which may be at once.
// A nil old stands for a register that was never written, so any value ends that
// wait. It sleeps in the kernel, and others may use the handle meanwhile.
//
// A register keeps only its latest value, so Wait can miss short-lived ones. It stays with
// the handle's file even if that is replaced; [Watch] follows the path.
func (r *Register) Wait(ctx context.Context, old []byte) ([]byte, error) {
	var value []byte
	for {
		r.gate.Enter()
		var changed bool
		var err error
		if value, changed, err = r.look(ctx, value[:0], old); err != nil {
			r.gate.Leave()
			return nil, err
		} else if changed {
			r.gate.Leave()
			return value, nil
		}
		if woken := r.woken; woken != nil {
			r.gate.Leave()
			select {
			case <-woken:
			case <-ctx.Done():
			}
		} else {
			r.leaveAndSleep(ctx)
		}
	}
}

// look reads the value, and leaves the futex armed if the wait goes on. If another
// goroutine already sleeps on the futex, look leaves it alone: arming it again could
// undo a wake-up that the sleeper has yet to see.
func (r *Register) look(ctx context.Context, dst, old []byte) (value []byte, changed bool, err error) {
	if r.closed {
		return nil, false, ErrClosed
	}
	defer shm.Catch(shm.Trap(), &err)
	futex, mine := r.futexes.At(r.slot, 0), r.woken == nil && r.region.Intact()
	if mine {
		futex.Store(shm.Armed)
	}
	value, err = r.read(dst)
	changed = err == nil && (old == nil || !bytes.Equal(value, old))
	if !changed && (err == nil || err == ErrNeverWritten) {
		err = ctx.Err()
	}
	if mine && (changed || err != nil) {
		futex.Post(0) // or the next write would pay for a wake-up
	}
	return value, changed, err
}

// leaveAndSleep leaves the gate and sleeps on behalf of all goroutines in Wait.
func (r *Register) leaveAndSleep(ctx context.Context) {
	woken, futex := make(chan struct{}), r.futexes.At(r.slot, 0)
	r.woken = woken
	r.calls.Add(1)
	defer r.calls.Done()
	r.gate.Leave()

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(r.life, cancel)()
	r.region.File.Sleep(ctx, futex, nil, backstop)

	r.gate.Enter()
	r.woken = nil
	r.gate.Leave()
	close(woken)
}

func (r *Register) wakeAll() {
	if r.woken != nil {
		r.wake(r.slot)
	}
	r.roster.Refresh()
	for _, slot := range r.roster.Others() {
		r.wake(slot)
	}
}

func (r *Register) wake(slot int) {
	if futex := r.futexes.At(slot, 0); shm.IsArmed(futex.Load()) {
		r.region.File.Wake(futex)
	}
}
