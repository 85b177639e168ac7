package target

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/supply"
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

// checkNamesKept is for a caller that takes no permit, so that its list serves only if the lock has it.
// Opening has checked a list against one that was replaced.
func (s Spec) checkNamesKept() error {
	r, err := layout.Observe(s.Path)
	if err != nil {
		return layout.OpenError(s.Path, err)
	}
	defer r.Close()
	kept, err := r.Supply()
	if err == nil && !kept.Replaced && !slices.Equal(slices.Sorted(slices.Values(kept.Keys())),
		slices.Sorted(slices.Values(supply.OfNames(s.Names.Strings()).Keys()))) {
		err = fmt.Errorf("%w: it has other permits; change them with ctssnode permits FILE LIST", layout.ErrMismatch)
	}
	if err != nil {
		return layout.OpenError(s.Path, err)
	}
	return nil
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
	case status.Lost:
		return status, OpenError(layout.OpenError(s.Path, fmt.Errorf("%w: %s", layout.ErrDamaged, supply.LostNames)))
	case resizes:
		s.reviewPermits(status.Limit, status.Slots)
	}
	return status, nil
}
