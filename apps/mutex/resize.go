package mutex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/layout"
)

// Resize changes the permits of the lock at path, even while it is in use. The options say to
// what: [WithLimit], or [WithPermits] or [WithPermitNames], which a lock with names needs.
//
// No waiter loses its place, and one that no longer fits waits for the next change. New permits
// are used at once, and removed ones are not handed out again. A holder keeps what it has, and one
// that entered alone stays alone. Options that created the lock still open it, and then stand for
// its current permits. A kill leaves the change made or not made.
//
// A changed lock has format version 3. Releases that know only versions 1 and 2 refuse it, even
// if they have it open.
func Resize(path string, options ...Option) error {
	o := layout.Collect(layout.Lock, options)
	if err := cmp.Or(o.Err(), checkOwnList(&o)); err != nil {
		return err
	}
	limit, names, pause := o.Limit, ownList(&o), holdopt.Of(&o.Hold).Pause
	if limit == 0 && pause == nil {
		return fmt.Errorf("%w: Resize needs WithLimit, WithPermits or WithPermitNames", ErrOption)
	}
	o.Limit, o.MustExist = 0, true
	region, err := layout.Open(context.Background(), path, o, exclusion.Format)
	if err != nil {
		return layout.OpenError(path, err)
	}
	err = exclusion.Change(region, func(s *supply.Supply) error {
		if names != nil && !slices.Equal(names, s.Names) {
			s.Names, s.Lost, s.Replaced = names, false, true
		} else if limit != 0 && limit != s.Limit && s.Named() {
			return fmt.Errorf("%w: its permits have names, so a limit does not say which it has; give the whole list", ErrMismatch)
		}
		if s.Limit = cmp.Or(limit, s.Limit); pause != nil {
			s.Paused = *pause
		}
		return nil
	})
	if err = errors.Join(err, region.Close()); err != nil {
		return &fs.PathError{Op: "change", Path: path, Err: err}
	}
	return nil
}

// SetPaused stops or restarts admissions to the lock at path. While it is paused, holders go on,
// requests wait in their order, and tries fail. It is a change like those of [Resize].
func SetPaused(path string, paused bool, options ...Option) error {
	return Resize(path, append(slices.Clip(options), func(o *layout.Options) { holdopt.Of(&o.Hold).Pause = &paused })...)
}
