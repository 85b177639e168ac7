package consensus

// An update reads the value, computes a new one, and swaps if the value is still the same.
// It would need a copy to compare with, and the participant has one already: its decided
// state. So that is lent, and stays as it is while the participant goes on with other room.
// If no one else changes the register, the swap then compares the bytes with themselves,
// which takes no time.

// Begin starts a change from the decided value, which it puts in c.Old without a copy. The
// caller must not alter c.Old. It may read it, beside other calls too, until the change
// is no longer open. A change that is given up leaves its loan to the garbage collector.
func (r *Register) Begin(c *Change) error {
	*c = Change{}
	if err := r.learn(); err != nil || r.ballots.committed == noLane {
		return err
	}
	value, err := r.decided.value.Bytes()
	if err != nil {
		return err
	}
	if c.Old, c.loan = value, r.decided; value == nil {
		c.Old = []byte{}
	}
	c.loan.loans++
	return nil
}

// endLoan takes back what Begin lent, once the change is over.
func (r *Register) endLoan(c *Change) {
	if c.loan == nil || c.Open() {
		return
	}
	if c.loan.loans--; c.loan.loans == 0 && c.loan.replaced {
		r.spare = c.loan
	}
	c.Old, c.loan = nil, nil
}

// writable returns s, or a state to take its place if s is lent.
func (r *Register) writable(s *state) *state {
	if s.loans == 0 {
		return s
	}
	s.replaced = true
	if s, r.spare = r.spare, nil; s == nil {
		return new(state)
	}
	s.replaced = false
	return s
}
