package layout

// A killed participant stays on the roster, and keeps its inbox, until someone reaps
// its slot. This file finds such slots. One that is missed costs only time and space,
// so errors are ignored here.

const (
	// With at most fewPresent others on the roster, reading the dead ones costs less
	// than asking the kernel who they are.
	fewPresent = 4
	// callsPerProbe spreads the cost of asking the kernel about one slot.
	callsPerProbe = 1 << 14
	// livingPerJoin is how many of the living a newcomer asks about before it gives up.
	livingPerJoin = 8
)

type sweepSchedule struct {
	callsLeft int
	last      int  // the slot that was last asked about
	finding   bool // and it was dead
}

// Tend lets a handle that stays for long find the dead. Call it once in each
// operation. Now and then, and only among many, it asks the kernel about one slot,
// and reaps it if it is dead. It never waits.
func (r *Region) Tend() {
	if r.sweep.callsLeft--; r.sweep.callsLeft < 0 {
		r.probeNext()
	}
}

// probeNext asks about the next slot that is present. Deaths come in batches, so
// after finding one it has the next call of Tend ask again.
func (r *Region) probeNext() {
	finding := r.sweep.finding
	r.sweep.callsLeft, r.sweep.finding = callsPerProbe, false
	_ = r.guard(func() error {
		if !finding && !r.crowded() {
			return nil
		}
		for range r.Used() {
			if r.sweep.last = (r.sweep.last + 1) % r.used; r.isOtherPresent(r.sweep.last) {
				if r.reapIfDead(r.sweep.last) {
					r.sweep.callsLeft, r.sweep.finding = 0, true
				}
				break
			}
		}
		return nil
	})
}

// sweepAbove has a newcomer reap the dead in the slots above its own. The lower ones
// need no look, since it has just failed to claim them.
func (r *Region) sweepAbove(own int) {
	_ = r.guard(func() error {
		if !r.crowded() {
			return nil
		}
		for slot, living := r.Used()-1, 0; slot > own && living < livingPerJoin; slot-- {
			if r.isOtherPresent(slot) && !r.reapIfDead(slot) {
				living++
			}
		}
		return nil
	})
}

func (r *Region) isOtherPresent(slot int) bool { return slot != r.self && r.present[slot].Load() != 0 }

func (r *Region) crowded() bool {
	if !r.hasRoster() || r.Used() <= fewPresent {
		return false
	}
	others := 0
	for slot := 0; slot < r.used && others <= fewPresent; slot++ {
		if r.isOtherPresent(slot) {
			others++
		}
	}
	return others > fewPresent
}

// reapIfDead reports whether the slot is now absent.
func (r *Region) reapIfDead(slot int) bool {
	if alive, err := r.Alive(slot); alive || err != nil || r.inColumn(slot) {
		return false
	}
	_ = r.Reap(slot, func(int) error { return nil })
	return !r.isOtherPresent(slot)
}
