// Package target opens regions of any kind for the commands, and keeps
// long-lived ones with the path when its file is replaced.
package target

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/ctss"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/permit"
	"example.com/ctssnode/layout"
)

// A Spec is what a command line says about a region. Zero leaves a choice open.
type Spec struct {
	Path          string
	Algorithm     string
	Slots         int
	Limit         int
	Names         permit.List // of the permits
	MaxValue      int
	Mode          fs.FileMode
	AnyFilesystem bool
	MustExist     bool
	Deadline      time.Time // of a wait for another creator

	Notice func(message string) // if not nil, is told of a wait for a slot, and of surprises in a new lock
}

// Apply serves as an Option of each public package.
func (s Spec) Apply(o *layout.Options) {
	o.Algorithm, o.Slots, o.Limit, o.MaxValue = layout.Algorithm(s.Algorithm), s.Slots, s.Limit, s.MaxValue
	o.Mode, o.AnyFilesystem, o.MustExist, o.Deadline = s.Mode, s.AnyFilesystem, s.MustExist, s.Deadline
	if o.Kind == layout.Lock {
		s.applyToLock(o)
	}
}

// fits refuses choices that mean nothing for a kind.
func (s Spec) fits(kind layout.Kind) error {
	switch {
	case kind == layout.Lock && s.MaxValue != 0:
		return exit.Usage.Errorf("a lock holds no value; leave out --max-value")
	case kind != layout.Lock && s.Limit != 0:
		return exit.Usage.Errorf("a %s has no permits; leave out --limit", kind)
	case kind != layout.Lock && s.Names != nil:
		return exit.Usage.Errorf("a %s has no permits; leave out --permits", kind)
	}
	return nil
}

// Lock opens a lock, without taking a slot.
func (s Spec) Lock() (*mutex.Mutex, error) {
	if err := s.fits(layout.Lock); err != nil {
		return nil, err
	}
	m, err := mutex.Open(s.Path, s.Apply, mutex.WithTransientSlot())
	return m, OpenError(err)
}

// Register opens a register, waiting for a slot if need be.
func (s Spec) Register() (*mrmw.Register, error) {
	return await(s, layout.Register, mrmw.Open, mrmw.OpenContext)
}

// CTSS opens a timestamp system, waiting for a slot if need be.
func (s Spec) CTSS() (*ctss.Handle, error) { return await(s, layout.CTSS, ctss.Open, ctss.OpenContext) }

func await[Handle any, Option ~func(*layout.Options)](s Spec, kind layout.Kind,
	open func(string, ...Option) (*Handle, error),
	wait func(context.Context, string, ...Option) (*Handle, error),
) (*Handle, error) {
	if err := s.fits(kind); err != nil {
		return nil, err
	}
	h, err := open(s.Path, s.Apply)
	if !errors.Is(err, layout.ErrNoSlot) {
		return h, OpenError(err)
	}
	if s.Notice != nil {
		s.Notice("every slot of " + s.Path + " is busy; waiting for one")
	}
	defer child.StopCatching()
	err = child.Await(context.Background(), func(ctx context.Context, _ bool) (err error) {
		h, err = wait(ctx, s.Path, s.Apply)
		return err
	}, nil)
	return h, OpenError(err)
}

// Create makes the region, or checks the one that is there. It never waits for
// a slot.
func (s Spec) Create(kind layout.Kind) error {
	if err := s.fits(kind); err != nil {
		return err
	}
	var handle interface{ Close() error }
	var err error
	switch kind {
	case layout.Lock:
		handle, err = mutex.Open(s.Path, s.Apply)
	case layout.Register:
		handle, err = mrmw.Open(s.Path, s.Apply)
	default:
		handle, err = ctss.Open(s.Path, s.Apply)
	}
	if err == nil {
		if err := handle.Close(); err != nil {
			return err
		}
	} else if !errors.Is(err, layout.ErrNoSlot) {
		return OpenError(err)
	}
	if s.Names == nil {
		return nil
	}
	return OpenError(s.checkNamesKept())
}

// Peek returns the region's parameters without taking a slot. They are zero if
// it has yet to be created.
func (s Spec) Peek() (layout.Params, error) {
	r, err := layout.Observe(s.Path)
	if errors.Is(err, fs.ErrNotExist) {
		folder := filepath.Dir(s.Path)
		if _, err = os.Stat(folder); err == nil {
			return layout.Params{}, nil
		}
		err = fmt.Errorf("%w: create the folder %s first", errors.Unwrap(err), folder)
	}
	if err != nil {
		return layout.Params{}, OpenError(layout.OpenError(s.Path, err))
	}
	defer r.Close()
	return r.Params, nil
}

// OpenError gives a failure to open a region its status and its remedy.
func OpenError(err error) error {
	if errors.Is(err, layout.ErrFilesystem) {
		err = fmt.Errorf("%w with --any-filesystem", err)
	}
	return exit.CannotOpen.Wrap(err)
}
