package target

import (
	"errors"
	"fmt"
	"io/fs"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/layout"
)

// applyToLock adds what only a lock has.
func (s Spec) applyToLock(o *layout.Options) {
	if s.Names != nil {
		mutex.WithPermitNames(s.Names.Strings()...)(o)
	}
	if s.Notice != nil && o.Limit > 0 {
		holdopt.Of(&o.Hold).Created = s.reviewPermits
	}
}

// reviewPermits says what may surprise in the permits that a lock was just given.
func (s Spec) reviewPermits(limit, slots int) {
	if doubt := s.Names.Doubt(); doubt != "" {
		s.Notice(doubt)
	}
	if limit > slots && (s.Slots == 0 || limit > layout.MaxSlots) {
		s.Notice(fmt.Sprintf("the lock has %d permits, but at most %d can hold at once, since each needs one of its slots", limit, slots))
	}
}

// Resize gives a lock the limit or names of the Spec, and pauses or resumes it unless paused is
// nil. It returns the lock's state afterwards. With nothing to change, it only reads.
func (s Spec) Resize(paused *bool) (status mutex.Status, err error) {
	resizes := s.Limit != 0 || s.Names != nil
	if resizes || paused != nil {
		err = mutex.Resize(s.Path, s.Apply, func(o *layout.Options) { holdopt.Of(&o.Hold).Pause = paused })
	}
	if err == nil {
		status, err = mutex.Inspect(s.Path)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return status, exit.CannotOpen.Errorf("%w; a lock is created by its first use, or by ctssnode init --kind lock", err)
	case err != nil:
		return status, OpenError(err)
	case resizes:
		s.reviewPermits(status.Limit, status.Slots)
	}
	return status, nil
}
