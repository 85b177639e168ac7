package mrmw

import (
	"bytes"
	"context"
	"errors"
	"os"
	"sync"
	"time"
)

// This file has the two cases in which a watcher cannot do without a slot: writers that
// never pause, and a file whose readers must write. In both it leaves room for writers.

// readPastWriters borrows a slot for one wait-free read, if it can.
func (w *watcher) readPastWriters(ctx context.Context) ([]byte, error) {
	r, err := open(ctx, w.path.Now(), false, w.options)
	if err != nil {
		return nil, errLookLater
	}
	defer r.Close()
	return w.readOnce(r)
}

func (w *watcher) readOnce(r *Register) ([]byte, error) {
	value, err := r.Read(nil)
	if err == ErrNeverWritten || err == nil && w.last != nil && bytes.Equal(value, w.last) {
		return nil, errLookLater
	}
	return value, err
}

// waitWithSlot gives up when the file is replaced, or the slot is wanted.
func (w *watcher) waitWithSlot(ctx context.Context) (value []byte, err error) {
	file, _ := os.Stat(w.path.Now()) // if this fails, open says why
	replaced := func() bool {
		now, _ := os.Stat(w.path.Now())
		return !os.SameFile(file, now)
	}
	var r *Register
	until(ctx, replaced, func(ctx context.Context) { r, err = open(ctx, w.path.Now(), true, w.options) })
	if err == nil {
		defer r.Close()
		if r.slot >= r.region.Slots/2 { // even frozen watchers must leave these to others
			return w.readOnce(r)
		}
		pointless := func() bool {
			wanted, _ := r.region.HasLine() // it is asked again
			return wanted || replaced()
		}
		until(ctx, pointless, func(ctx context.Context) { value, err = r.Wait(ctx, w.last) })
	}
	if err != nil && file != nil && replaced() {
		return nil, errLookAgain
	} else if errors.Is(err, context.Canceled) {
		return nil, errLookLater
	}
	return value, err
}

// until runs wait with a context that also ends once a poll of over returns true.
func until(ctx context.Context, over func() bool, wait func(context.Context)) {
	var poller sync.WaitGroup
	defer poller.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	poller.Go(func() {
		for ticks := time.Tick(pathPoll); ctx.Err() == nil; {
			select {
			case <-ctx.Done():
			case <-ticks:
				if over() {
					cancel()
				}
			}
		}
	})
	wait(ctx)
}
