package consensus

import (
	"bytes"
	"errors"
)

// A Change is a write or a compare-and-swap, through all its attempts.
type Change struct {
	Old    []byte // the value to replace; nil stands for never written
	Always bool   // replace any value
	New    []byte

	stage stage
	loan  *state // that has Old, if Begin made the change
	doubt *doubt // about its proposal; nil if an error cut that attempt short
}

type stage uint8

const (
	unproposed stage = iota // or no proposal of it can be adopted any more
	proposed                // and a rival may have adopted it, or may yet
	applied                 // exactly once
	refused                 // the value is another
)

// Open reports whether the change needs another attempt.
func (c *Change) Open() bool { return c.stage == unproposed || c.stage == proposed }

// Applied reports whether the change has taken effect.
func (c *Change) Applied() bool { return c.stage == applied }

// Harmless reports whether the change has had no effect, and will have none if it
// is given up.
func (c *Change) Harmless() bool { return c.stage == unproposed || c.stage == refused }

// fits reports whether a change applies to a state, which may be that of a
// register that was never written.
func (c *Change) fits(s *state, written bool) (bool, error) {
	if c.Always {
		return true, nil
	} else if !written || c.Old == nil {
		return !written && c.Old == nil, nil
	}
	value, err := s.value.Bytes()
	return err == nil && bytes.Equal(value, c.Old), err
}

// A receipt tells whether a change is part of a state. Each change flips the done
// bit of its slot, and the bit travels with the state from ballot to ballot.
type receipt struct {
	mask uint64 // of the slot's bit
	done uint64 // has that bit as the change leaves it
}

func (r receipt) enter(done uint64) uint64 { return done&^r.mask | r.done&r.mask }

// A doubt records whether a proposal that lost its ballot took effect after all, as it
// does if a rival adopts it. That is known once a newer ballot is committed. The
// participant's next Check then fills it in, even if that is for another change.
type doubt struct {
	receipt
	proposer          *Register
	resolved, adopted bool
}

func (d *doubt) resolve(decided uint64) { d.resolved, d.adopted = true, d.enter(decided) == decided }

var errForgotten = errors.New("the handle had to recover from a fault meanwhile")

// recall moves a proposed change on, if its doubt has been resolved.
func (c *Change) recall(r *Register) error {
	switch d := c.doubt; {
	case c.stage != proposed:
	case d == nil || !d.resolved && d.proposer != r:
		return errForgotten
	case d.adopted:
		c.stage = applied
	case d.resolved:
		c.stage = unproposed
	}
	return nil
}
