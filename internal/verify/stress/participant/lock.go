package participant

import (
	"context"
	"errors"
	"time"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/verify/stress/history"
)

type lockWork struct {
	*participant
	opener func(path string, transient bool) (Lock, error)
	lock   Lock
}

func (w *lockWork) open() (err error) {
	w.lock, err = w.opener(w.path, w.oneIn(4))
	return err
}

func (w *lockWork) close() error { return w.lock.Close() }

// stall ends a wait in a round with changes, where all may be waiting for the next one.
const stall = 3 * time.Millisecond

func (w *lockWork) step() error {
	if w.order.Resizes && w.oneIn(12) {
		return w.change([]history.Call{history.Resize, history.Resume, history.Pause}[w.random.IntN(9)/4], 1+w.random.IntN(history.FirstLimit+1))
	}
	weight := min(w.random.IntN(w.lock.Limit()+2), w.lock.Limit()) // exclusive twice as often
	var admitted bool
	var err error
	switch w.random.IntN(6) {
	case 0:
		admitted, err = w.try(weight)
	case 1:
		admitted, err = w.wait(weight, 1+time.Duration(w.random.Int64N(int64(300*time.Microsecond))))
	default:
		timeout := time.Duration(0)
		if w.order.Resizes {
			timeout = stall
		}
		admitted, err = w.wait(weight, timeout)
	}
	if err != nil || !admitted {
		return err
	}
	return w.hold()
}

func (w *lockWork) change(call history.Call, limit int) error {
	if call == history.Resize {
		return w.call(history.Op{Call: call, Weight: limit}, func() error {
			return mutex.Resize(w.path, mutex.WithLimit(limit), mutex.WithAnyFilesystem())
		})
	}
	return w.call(history.Op{Call: call}, func() error {
		return mutex.SetPaused(w.path, call == history.Pause, mutex.WithAnyFilesystem())
	})
}

// closing undoes any changes, and tries for the whole lock, which must be free.
func (w *lockWork) closing() error {
	if w.order.Resizes {
		if err := errors.Join(w.change(history.Resize, history.FirstLimit), w.change(history.Resume, 0)); err != nil {
			return err
		}
	}
	if admitted, err := w.try(w.lock.Limit()); err != nil || !admitted {
		return err
	}
	return w.unlock()
}

func (w *lockWork) try(weight int) (admitted bool, err error) {
	w.record.Begin(history.Op{Call: history.TryLock, Weight: weight})
	if weight == 0 {
		admitted, err = w.lock.TryLockShared()
	} else {
		admitted, err = w.lock.TryLockWeighted(weight)
	}
	return w.answered(history.TryLock, admitted, err)
}

// wait makes a request, and cancels it after timeout unless that is 0.
func (w *lockWork) wait(weight int, timeout time.Duration) (admitted bool, err error) {
	op := history.Op{Call: history.Lock, Weight: weight}
	ctx := doorwaySensor{context.Background(), w.record}
	if timeout != 0 {
		op.Deadline = w.record.Now() + int64(timeout)
		var cancel context.CancelFunc
		ctx.Context, cancel = context.WithTimeout(ctx.Context, timeout)
		defer cancel()
	}
	w.record.Begin(op)
	if weight == 0 {
		err = w.lock.LockShared(ctx)
	} else {
		err = w.lock.LockWeighted(ctx, weight)
	}
	if timeout != 0 && errors.Is(err, context.DeadlineExceeded) {
		return w.answered(history.Lock, false, nil)
	}
	return w.answered(history.Lock, err == nil, err)
}

// A doorwaySensor shows from outside that a request has its place in line: the
// lock asks for the deadline only when it is about to block.
type doorwaySensor struct {
	context.Context
	record *history.Recorder
}

func (s doorwaySensor) Deadline() (time.Time, bool) {
	s.record.Queued()
	return s.Context.Deadline()
}

func (w *lockWork) answered(call history.Call, admitted bool, err error) (bool, error) {
	w.record.Returned()
	w.record.Answer(admitted, admitted && w.lock.Abandoned(), admitted && w.lock.Exclusive())
	if w.order.Resizes && errors.Is(err, mutex.ErrOption) {
		err = nil // the lock has just shrunk
	}
	return admitted, w.commit(call, err)
}

// hold keeps the lock long enough for an overlap to show and a line to form.
func (w *lockWork) hold() error {
	if w.oneIn(4) {
		w.record.Begin(history.Op{Call: history.Permits})
		permits, err := w.lock.Permits()
		w.record.Returned()
		if w.order.Resizes && errors.Is(err, mutex.ErrBusy) {
			err = nil // it asked too late
		}
		for _, permit := range permits {
			w.record.Permit(permit)
		}
		if err := w.commit(history.Permits, err); err != nil {
			return err
		}
	}
	if w.oneIn(8) {
		yield()
	}
	longest := 5 * time.Microsecond
	if w.dying {
		longest *= 40 // or few would die holding
	}
	for until := w.record.Now() + w.random.Int64N(int64(longest)); w.record.Now() < until; {
	}
	if w.oneIn(200) {
		return w.participant.close()
	}
	return w.unlock()
}

func (w *lockWork) unlock() error { return w.call(history.Op{Call: history.Unlock}, w.lock.Unlock) }
