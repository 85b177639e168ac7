package mutex

import (
	"context"
	"fmt"
	"slices"
	"time"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/holdlock"
	"example.com/ctssnode/internal/kernel/sys"
	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// The algorithm only counts. This file says which permits a holder gets, and each is then a
// byte lock of the holder's.

var errNamesLost = fmt.Errorf("%w: %s", ErrDamaged, supply.LostNames)

// ownList returns the permits that a caller brings, if any.
func ownList(o *layout.Options) supply.List {
	if o.Hold == nil {
		return nil
	}
	return o.Hold.Permits
}

func checkOwnList(o *layout.Options) error {
	own := ownList(o)
	if len(own) > 0 && len(own) != o.Limit {
		return fmt.Errorf("%w: %d permits contradict a limit of %d; leave out the limit", ErrOption, len(own), o.Limit)
	} else if err := own.Check(); err != nil {
		return fmt.Errorf("%w: %w", ErrOption, err)
	}
	return nil
}

// agree checks a caller's limit and list against the lock. After a change, those that the lock
// was created with are as good as the current ones.
func (m *Mutex) agree(o *layout.Options) error {
	s, err := m.region.Supply()
	if err != nil {
		return err
	}
	m.own = ownList(o)
	asCreated := o.Limit == m.region.Limit
	switch {
	case o.Limit != 0 && o.Limit != s.Limit && !asCreated:
		return fmt.Errorf("%w: it has limit %d, not %d; leave the option out or use another file", ErrMismatch, s.Limit, o.Limit)
	case m.own != nil && s.Replaced && !slices.Contains([]uint64{s.FirstSum, s.Names.Sum()}, m.own.Sum()) && !(asCreated && s.FirstSum == 0):
		return fmt.Errorf("%w: its permits were changed, and these are neither the first nor the current ones; leave the option out",
			ErrMismatch)
	}
	return nil
}

// A choice is the permits that a holder chooses among, and how many it is to get.
type choice struct {
	keys   []int
	names  supply.List // of those that are not just numbers
	wanted int
}

func (m *Mutex) choice(s *supply.Supply) (c choice, err error) {
	switch {
	case m.self.Asked() == exclusion.Shared:
		return c, nil
	case m.own != nil && !s.Replaced:
		c = choice{keys: m.own.Keys(), names: m.own}
	case s.Lost:
		return c, errNamesLost
	default:
		c = choice{keys: s.Keys(), names: s.Names}
	}
	if c.wanted = int(m.self.Asked()); m.self.Asked() == exclusion.All {
		c.wanted = len(c.keys)
	}
	return c, nil
}

// unheld returns the keys of a list, less those that its holders use up. Their locks alone would
// not keep a name from being held more often than it is now listed.
func (m *Mutex) unheld(names supply.List) (_ []int, err error) {
	defer shm.Catch(shm.Trap(), &err)
	names = slices.Clone(names)
	for slot := range m.region.Used() {
		keys, err := m.region.Permits(slot)
		if err != nil {
			return nil, err
		}
		for _, key := range keys {
			names.Strike(key)
		}
	}
	return names.Keys(), nil
}

// tryChoice reports whether the holder got as many as it wanted.
func (m *Mutex) tryChoice(c choice) (bool, error) {
	keys, err := m.region.TryPermitsAmong(c.wanted, c.keys)
	m.permits = c.names.Lookup(keys)
	return len(keys) == c.wanted, err
}

// tryPermits reports whether the holder got permits that the lock still had afterwards. One round
// can miss free ones, as others come and go.
func (m *Mutex) tryPermits() (bool, error) {
	const rounds = 8
	for range rounds {
		s, err := m.region.Supply()
		if err != nil {
			return false, err
		}
		c, err := m.choice(s)
		if err == nil && s.Replaced && c.wanted > 0 {
			c.keys, err = m.unheld(c.names)
		}
		if err != nil {
			return false, err
		}
		if taken, err := m.tryChoice(c); err != nil || taken && m.changes() == s.Changes {
			return taken, err
		} else if err := m.returnPermits(); err != nil {
			return false, err
		}
	}
	return false, nil
}

// takePermits is for a holder that has none yet. If the lock has changed since it entered, and
// others have all current permits, it gets one of those that it was admitted to.
func (m *Mutex) takePermits() error {
	if taken, err := m.tryPermits(); taken || err != nil {
		return err
	}
	now, err := m.region.Supply()
	if err != nil {
		return err
	}
	c, err := m.choice(now)
	if err != nil {
		return err
	}
	if now.Changes == 0 { // so enough are free
		keys, err := m.region.TakePermitsAmong(c.wanted, c.keys)
		m.permits = c.names.Lookup(keys)
		return err
	}
	earlier, _ := m.choice(m.self.Supply()) // if its names are lost, it adds nothing
	c.keys = slices.Concat(c.keys, slices.DeleteFunc(earlier.keys, func(key int) bool { return slices.Contains(c.keys, key) }))
	c.names = slices.Concat(earlier.names, c.names)
	if taken, err := m.tryChoice(c); taken || err != nil {
		return err
	}
	return fmt.Errorf("%w: its permits were changed, and others have all that this holder could use; unlock, and lock again", ErrBusy)
}

func (m *Mutex) returnPermits() error {
	if m.permits == nil {
		return nil
	}
	m.permits = nil
	return m.region.ReturnPermits()
}

// heldPermits returns the holder's permits, taking them at the first call.
func (m *Mutex) heldPermits() (_ supply.List, err error) {
	m.gate.Enter()
	defer m.gate.Leave()
	switch {
	case m.closed:
		return nil, ErrClosed
	case m.state != held:
		return nil, ErrNotHeld
	case m.permits == nil:
		err = m.takePermits()
	}
	return m.permits, err
}

// Permits returns a number for each permit that the handle holds, lowest first. They are below
// the limit, or from [WithPermits], given now or to the lock. No other holder has any of them,
// unless it is listed twice, so they can stand for a GPU or a port. A shared holder gets none.
// The first call during a hold makes system calls.
func (m *Mutex) Permits() ([]int, error) {
	permits, err := m.heldPermits()
	return permits.Numbers(), err
}

// PermitNames is like [Mutex.Permits] for permits that may be words; see [WithPermitNames]. It
// returns nil for a plain mutex: a lock that has, and was created with, one permit and no name.
func (m *Mutex) PermitNames() ([]string, error) {
	if s, err := m.current(); err != nil || s.Limit == 1 && m.region.Limit == 1 && !s.Named() && m.own == nil {
		return nil, err
	}
	permits, err := m.heldPermits()
	return permits.Names(), err
}

// Limit returns how many permits the lock has now.
func (m *Mutex) Limit() int {
	if s, err := m.current(); err == nil {
		return s.Limit
	}
	return m.region.Limit
}

func (m *Mutex) current() (*supply.Supply, error) {
	m.gate.Enter()
	defer m.gate.Leave()
	if m.closed {
		return nil, ErrClosed
	}
	return m.region.Supply()
}

// changes returns how many the lock has had, or 0 if it cannot be read.
func (m *Mutex) changes() int {
	if s, err := m.region.Supply(); err == nil {
		return s.Changes
	}
	return 0
}

// checkWeight refuses a new request that would hold up the line until the next change.
func (m *Mutex) checkWeight(w exclusion.Weight) error {
	if w <= 1 {
		return nil
	}
	s, err := m.current()
	if err != nil {
		return err
	}
	limit := s.Limit
	if m.own != nil && !s.Replaced {
		limit = min(limit, len(m.own))
	}
	if int(w) > limit {
		return holdopt.TooHeavy{Weight: int(w), Limit: limit, Err: ErrOption}
	}
	return nil
}

// awaitPermits is the last wait of a hold. In a changed lock it may have been admitted long ago,
// before a pause or to a permit that is gone. So there it takes its permits before it begins.
func (r *request) awaitPermits(ctx context.Context, h *Hold) error {
	m, pauses := h.mutex, sys.Backoff{First: time.Millisecond, Longest: time.Second / 4}
	for told := false; ; told = true {
		s, err := m.region.Supply()
		if err != nil || s.Changes == 0 {
			return err
		}
		if !s.Paused {
			if taken, err := m.tryPermits(); taken || err != nil {
				return err
			}
		}
		switch {
		case h.kernel.Removed():
			return holdlock.ErrRemoved
		case r.impatient:
			return ErrBusy
		case !told:
			r.report(holdopt.InLine)
		}
		if err := pauses.Sleep(ctx); err != nil {
			return err
		}
	}
}
