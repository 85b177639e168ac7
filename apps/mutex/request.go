package mutex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/bubble"
	"example.com/ctssnode/internal/kernel/holdlock"
	"example.com/ctssnode/internal/kernel/workdir"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A request is one call of [Acquire] or its kin. It follows its path from file to file,
// and on each goes through the stages of stages.go.
type request struct {
	layout.Options                 // whose Hold is not nil
	hold           holdopt.Options // for Hold to point to
	path           workdir.Path
	weight         exclusion.Weight // or badWeight
	impatient      bool
	forDo          bool
	bubble         bubble.ID
	kernel         holdlock.Request

	// What a removed or replaced file passes on to its successor.
	moved     bool
	abandoned bool
}

const badWeight = -2

var errBadWeight = fmt.Errorf("%w: a weight must be at least 1", ErrOption)

func weighted(n int) exclusion.Weight {
	if n < 1 {
		return badWeight
	}
	return exclusion.Weight(n)
}

func newRequest(path string, weight exclusion.Weight, options []Option) *request {
	r := &request{path: workdir.Pin(path), weight: weight, bubble: bubble.Current()}
	r.Kind, r.Transient, r.Hold = layout.Lock, true, &r.hold
	for _, apply := range options {
		if apply != nil {
			apply(&r.Options)
		}
	}
	holdopt.Of(&r.Hold)
	r.kernel.Options = r.Hold
	return r
}

func (r *request) try() (*Hold, error) {
	r.impatient = true
	return r.run(context.Background())
}

func (r *request) wait(ctx context.Context) (*Hold, error) {
	backlog := backlogKey{r.path.Absolute, r.bubble}
	if err := backlog.enter(ctx); err != nil {
		return nil, err
	}
	defer backlog.leave()
	return r.run(ctx)
}

func (r *request) run(ctx context.Context) (*Hold, error) {
	defer shm.RaceEdge() // the race detector does not know the kernel's locks either
	h, err := r.runOnce(ctx)
	if madeRoom(err) {
		return r.runOnce(ctx)
	}
	return h, err
}

func (r *request) runOnce(ctx context.Context) (*Hold, error) {
	if r.Hold.FlockOnly {
		return r.runFlockOnly(ctx)
	}
	// A removed file stays held until its successor is, so that those who wait on it
	// move over one by one, in their order.
	var removed *Hold
	for {
		h, err := r.open(ctx)
		if err == nil {
			err = r.enter(ctx, h)
		}
		if removed != nil {
			_ = removed.end(err == nil) // no one can open it any more
			removed = nil
		}
		if err == nil {
			return h, nil
		} else if h == nil && r.foundFolder(err) {
			return r.runFlockOnly(ctx)
		} else if h == nil {
			return nil, r.explain(ctx, "open", err)
		}
		if err != ErrBusy && err != ctx.Err() {
			h.spare = nil // whatever went wrong ends with the file
		}
		displaced := err == holdlock.ErrRemoved || err == holdlock.ErrRenamed
		if displaced && r.Hold.Descriptor == nil {
			if r.succeed(h); err == holdlock.ErrRemoved {
				h.kernel.Release(false)
				removed = h
				continue
			}
		}
		_ = h.end(false) // it has not begun, so the notice stays as it was
		switch {
		case displaced && r.Hold.Descriptor != nil:
			return nil, r.explain(ctx, "lock", errDisplaced)
		case err == holdlock.ErrRequeue && r.impatient:
			return nil, ErrBusy
		case err != holdlock.ErrRequeue && err != errStale && !displaced:
			return nil, r.explain(ctx, "lock", err)
		}
	}
}

func (r *request) explain(ctx context.Context, op string, err error) error {
	if err == ErrBusy || err == ctx.Err() {
		return err
	}
	return &fs.PathError{Op: op, Path: r.path.Given, Err: err}
}

func (r *request) report(stage holdopt.Stage) {
	if r.Hold.Progress != nil {
		r.Hold.Progress(stage)
	}
}

// succeed makes the request one for the successor of h's file. Without the old sizes,
// permits and mode, it could create a file that the other waiters cannot use.
func (r *request) succeed(h *Hold) {
	r.report(holdopt.Moving)
	r.moved, r.abandoned = true, r.abandoned || h.mutex.Abandoned()
	r.Params, r.Hold.Created = h.mutex.region.Params, nil
	if s, err := h.mutex.region.Supply(); err == nil {
		if r.Hold.Inherited = s; s.Replaced {
			r.Hold.Permits = nil // they no longer applied
		}
	}
	r.Mode = cmp.Or(r.Mode, h.kernel.Mode())
}

func (r *request) newHold() *Hold {
	h := &Hold{path: r.path.Given, panics: beforeDo}
	if !r.forDo {
		h.panics, _ = unwinding()
	}
	return h
}

// open returns a hold that holds nothing yet.
func (r *request) open(ctx context.Context) (h *Hold, err error) {
	if r.weight == badWeight {
		return nil, errBadWeight
	}
	h = r.newHold()
	if r.reuse(h) {
		return h, nil
	}
	opened := r.path.Now()
	if r.Hold.Descriptor != nil {
		if h.carrier, opened, err = r.adopt(); err != nil {
			return nil, err
		}
	}
	if h.mutex, err = r.openMutex(ctx, opened); err == nil {
		h.path, h.mutex.staged, h.mutex.transient = r.path.Given, true, false // the hold's end sees to the slot
		var file *os.File
		if file, err = h.mutex.File(); err == nil {
			h.kernel, err = holdlock.Open(file, r.Hold.Descriptor, r.AnyFilesystem)
		}
		if err == nil {
			h.mutex.removed = h.kernel.Removed
			r.noteOpening(h)
			return h, nil
		}
		h.mutex.Close()
	}
	if h.carrier != nil {
		h.carrier.Close()
	}
	return nil, err
}

func (r *request) openMutex(ctx context.Context, path string) (*Mutex, error) {
	o := r.Options
	limit := max(o.Limit, 1)
	tooHeavy := int(r.weight) > limit && !r.moved // for a new file, so do not create one
	o.MustExist = o.MustExist || tooHeavy
	m, err := open(ctx, path, o)
	if r.moved && errors.Is(err, ErrMismatch) { // someone else created the successor
		o.Params = layout.Params{Kind: layout.Lock, Limit: len(r.Hold.Permits)}
		m, err = open(ctx, path, o)
	}
	if err == nil {
		// A request that moves to a changed lock waits on, whether it fits or not.
		if err = m.checkWeight(r.weight); err == nil || r.moved && m.changes() != 0 {
			return m, nil
		}
		m.Close()
		return nil, err
	} else if !tooHeavy || !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return nil, holdopt.TooHeavy{Weight: int(r.weight), Limit: limit, Err: ErrOption}
}
