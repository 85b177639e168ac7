package hold

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/permit"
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

// A Request says which lock to take, and how. Its Notice must be set.
type Request struct {
	target.Spec
	Weight     int
	Names      permit.List // or nil for numbers from 0
	Timeout    time.Duration
	Sync       bool
	Descriptor *os.File // to put the hold on, or nil
	Command    string   // for others to see
	Verbose    bool
	Placed     func() // if not nil, is called when the request waits in its place, or its command runs
}

// Take waits for the lock, or returns mutex.ErrBusy after the timeout. If it had to
// wait, it leaves signals caught; see [child.Await].
func (r Request) Take(ctx context.Context) (*Hold, error) {
	began := time.Now()
	if r.Timeout != Forever {
		r.Deadline = began.Add(max(r.Timeout, creation))
	}
	// The try is the whole of an uncontended request, which so needs no goroutine.
	obstacle := holdopt.InLine
	held, err := r.try(r.options(func(stage holdopt.Stage) { obstacle = stage }))
	if err == mutex.ErrBusy && r.Timeout > 0 {
		held, err = r.wait(ctx, began)
	} else if err == mutex.ErrBusy && r.Verbose {
		r.Notice("the lock is busy: " + r.whyBusy(obstacle))
	}
	if err == mutex.ErrBusy || errors.Is(err, context.DeadlineExceeded) {
		r.tell("gave up after " + text.Duration(time.Since(began)))
		return nil, mutex.ErrBusy
	} else if err != nil {
		return nil, r.explainFailure(err)
	}
	r.tell("got the lock after " + text.Duration(time.Since(began)))
	h := &Hold{Hold: held, request: r}
	if r.Limit != 0 || r.Names != nil || held.Limit() > 1 {
		numbers, err := held.Permits()
		if err != nil {
			h.Decline()
			return nil, fmt.Errorf("lock %s: %w", r.Path, err)
		}
		h.Names = r.Names.Names(numbers)
	}
	return h, nil
}

func (r Request) options(progress func(holdopt.Stage)) []mutex.Option {
	options := []mutex.Option{r.Apply, func(o *layout.Options) {
		o.Hold = &holdopt.Options{Sync: r.Sync, Descriptor: r.Descriptor, Command: r.Command, Progress: progress}
	}}
	if r.Names != nil {
		options = append(options, mutex.WithPermits(r.Names.Numbers()...))
	}
	return options
}

func (r Request) try(options []mutex.Option) (*mutex.Hold, error) {
	switch r.Weight {
	case Shared:
		return mutex.TryAcquireShared(r.Path, options...)
	case Exclusive:
		return mutex.TryAcquireExclusive(r.Path, options...)
	}
	return mutex.TryAcquireWeighted(r.Path, r.Weight, options...)
}

func (r Request) acquire(ctx context.Context, options []mutex.Option) (*mutex.Hold, error) {
	switch r.Weight {
	case Shared:
		return mutex.AcquireShared(ctx, r.Path, options...)
	case Exclusive:
		return mutex.AcquireExclusive(ctx, r.Path, options...)
	}
	return mutex.AcquireWeighted(ctx, r.Path, r.Weight, options...)
}

// wait leaves the line at Ctrl-Z, and afterwards starts again from the back.
func (r Request) wait(ctx context.Context, began time.Time) (held *mutex.Hold, err error) {
	if r.Timeout != Forever {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, began.Add(r.Timeout))
		defer cancel()
	}
	err = child.Await(ctx, func(inLine context.Context, resumed bool) (err error) {
		if resumed && ctx.Err() != nil {
			held, err = r.try(r.options(nil))
			return err
		}
		n := newNarrator(r)
		defer n.stop()
		held, err = r.acquire(inLine, r.options(n.begin))
		return err
	}, func() { (&Hold{Hold: held}).Decline() })
	return held, err
}
