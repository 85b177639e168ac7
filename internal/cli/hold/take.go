package hold

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/layout"
)

// Weights other than a number of permits.
const (
	Shared    = 0
	Exclusive = -1 // all permits
)

// Forever is the timeout of a request that has none.
const Forever time.Duration = math.MaxInt64

// creation is how long even a try allows another process to create the region.
const creation = time.Second

// Terms say which lock to take, and how. Their Notice must be set.
type Terms struct {
	target.Spec
	holdopt.Options
	Weight  int
	Timeout time.Duration
	Verbose bool
	Job     Job // or nil
}

// A Job is told how far a request in the background has come.
type Job interface {
	Placed()                 // it waits in its place, or its command runs; this may come again
	Starting(permits string) // its command is about to run
	Ended(exit.Status)       // its command has ended, and the lock is still held
}

// Take waits for the lock, or returns mutex.ErrBusy after the timeout. If it had to
// wait, it leaves signals caught; see [child.Await].
func (t Terms) Take(ctx context.Context) (*Hold, error) {
	began := time.Now()
	if t.Timeout != Forever {
		t.Deadline = began.Add(max(t.Timeout, creation))
	}
	t.Warn, t.Detached = t.warner(), t.Job != nil
	// The try is the whole of an uncontended request, which so needs no goroutine.
	// A job skips it if it can: closing the file walks the locks of all who are queued.
	var held *mutex.Hold
	obstacle, err := holdopt.InLine, mutex.ErrBusy
	if t.Job == nil || t.Timeout != Forever {
		held, err = t.try(t.options(func(stage holdopt.Stage) { obstacle = stage }))
	}
	if err == mutex.ErrBusy && t.Timeout > 0 {
		held, err = t.wait(ctx, began)
	} else if err == mutex.ErrBusy && t.Verbose {
		t.Notice("the lock is busy: " + t.whyBusy(obstacle))
	}
	if err == mutex.ErrBusy || errors.Is(err, context.DeadlineExceeded) {
		t.tell("gave up after " + text.Duration(time.Since(began)))
		return nil, mutex.ErrBusy
	} else if err != nil {
		return nil, t.explainFailure(err)
	}
	t.tell("got the lock after " + text.Duration(time.Since(began)))
	h := &Hold{Hold: held, terms: t}
	if err := h.Name(t.Limit != 0 && t.Weight != Shared); err != nil {
		h.Decline()
		return nil, fmt.Errorf("lock %s: %w", t.Path, err)
	}
	return h, nil
}

func (t Terms) options(progress func(holdopt.Stage)) []mutex.Option {
	return []mutex.Option{func(o *layout.Options) {
		own := t.Options
		o.Hold, own.Progress, own.NoFolder = &own, progress, true
	}, t.Apply}
}

func (t Terms) try(options []mutex.Option) (*mutex.Hold, error) {
	switch t.Weight {
	case Shared:
		return mutex.TryAcquireShared(t.Path, options...)
	case Exclusive:
		return mutex.TryAcquireExclusive(t.Path, options...)
	}
	return mutex.TryAcquireWeighted(t.Path, t.Weight, options...)
}

func (t Terms) acquire(ctx context.Context, options []mutex.Option) (*mutex.Hold, error) {
	switch t.Weight {
	case Shared:
		return mutex.AcquireShared(ctx, t.Path, options...)
	case Exclusive:
		return mutex.AcquireExclusive(ctx, t.Path, options...)
	}
	return mutex.AcquireWeighted(ctx, t.Path, t.Weight, options...)
}

// wait leaves the line at Ctrl-Z, and afterwards starts again from the back.
func (t Terms) wait(ctx context.Context, began time.Time) (held *mutex.Hold, err error) {
	if t.Timeout != Forever {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, began.Add(t.Timeout))
		defer cancel()
	}
	err = child.Await(ctx, func(inLine context.Context, resumed bool) (err error) {
		if resumed && ctx.Err() != nil {
			held, err = t.try(t.options(nil))
			return err
		}
		n := newNarrator(t)
		defer n.stop()
		held, err = t.acquire(inLine, t.options(n.begin))
		return err
	}, func() { (&Hold{Hold: held}).Decline() })
	return held, err
}
