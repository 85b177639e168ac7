package exclusion

import (
	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// The paper's limit is a constant. Ours can be changed, and admissions paused, while requests
// wait. Each look ends by checking that its terms are still the lock's. If they are not, the
// request adapts its flag, keeps its label, and looks again.
//
// Two holders may then have entered on different terms, and the one with the later label may
// have gone first, under a higher limit. So in a changed lock a request also counts its
// passers: those behind it that hold, or whose flags show older terms, on which they may be
// about to enter. A request raises its flag before it checks its terms, so whoever knows of
// newer ones sees that flag. Of any set of holders, the one with the latest label among those
// on the newest terms has thus counted all the others.
//
// A request that leaves no room for another is alone, and its flag says so. It counts as the
// whole limit, however that grows.

// Terms are a supply as the algorithm uses it.
type terms struct {
	supply   *supply.Supply
	capacity units // of the limit
	room     units // the same, or 0 while the lock is paused
	first    units // of the limit that the lock was created with
	edition  flag  // the count of changes, as a flag shows it
}

func termsOf(region *layout.Region) (terms, error) {
	s, err := region.Supply()
	if err != nil {
		return terms{}, err
	}
	t := terms{supply: s, capacity: Weight(s.Limit).units(), first: Weight(region.Limit).units(), edition: flag(s.Changes) << noteShift}
	if !s.Paused {
		t.room = t.capacity
	}
	return t, nil
}

func (t *terms) changed() bool { return t.edition != 0 }

// weigh returns what a request counts as.
func (t *terms) weigh(f flag) units {
	if f.alone(t.first) {
		return max(f.units(), t.capacity)
	}
	return f.units()
}

// Supply returns the permits that the request entered on.
func (p *Participant) Supply() *supply.Supply { return p.supply }

// adapt takes up new terms, and reports whether there were any.
func (p *Participant) adapt() (bool, error) {
	if !p.changed() && p.region.Unchanged() {
		return false, nil
	}
	now, err := termsOf(p.region)
	if err != nil || now.edition == p.edition {
		return false, err
	}
	// A slot that we took for dead may have a new request, which passed us on the old terms.
	p.terms, p.dead, p.passers = now, layout.Set{}, layout.Set{}
	p.ask(p.weight)
	p.flag.Store(uint64(p.own(flag(p.flag.Load()).phase()))) // publishes: flag
	return true, p.wakeOthers()
}

// findPassers follows narrow.
func (p *Participant) findPassers() {
	p.passers = layout.Set{}
	for _, slot := range p.order {
		f := p.flags[slot]
		if slot != p.busy.Self && !p.ahead.Has(slot) && (f.phase() == holding || f&editions != p.edition && !f.alone(p.first)) {
			p.passers.Add(slot)
		}
	}
}

// addPassers takes them into an outlook. One that does not hold may yet turn out not to count.
func (p *Participant) addPassers(o *outlook) {
	for slot := range p.passers.All() {
		if !p.dead.Has(slot) {
			o.addLoad(slot, p.charge(slot), p.flags[slot].phase() == holding)
		}
	}
}

// restartCharges comes before the charges of a look.
func (p *Participant) restartCharges() {
	if p.supply.Replaced {
		p.uncharged = append(p.uncharged[:0], p.supply.Names...)
	}
}

// charge returns what another request counts as for the own. A holder's permits that the lock
// no longer lists take nothing from those that it does, except from a request that must be alone.
// So within one look a name is charged at most as often as it is listed.
func (p *Participant) charge(slot int) units {
	if !p.changed() {
		return p.flags[slot].units()
	}
	return p.chargeAfterChange(slot)
}

func (p *Participant) chargeAfterChange(slot int) units {
	f := p.flags[slot]
	u := p.weigh(f)
	if !p.supply.Replaced || p.supply.Lost || p.alone || f.phase() != holding || f.alone(p.first) {
		return u
	}
	keys, _ := p.region.Permits(slot) // those that it misses are charged
	for _, key := range keys {
		if !p.uncharged.Strike(key) {
			u -= permitUnits
		}
	}
	return max(u, 0)
}

// lastChance is for a waiter about to sleep. If only a change can let it in, and none can come
// since the file has no name left, it makes room for itself and reports that. It lets those ahead
// go first, or they would all race to the next file.
func (p *Participant) lastChance() bool {
	if p.units <= p.room || p.Forsaken == nil || !p.Forsaken() {
		return false
	}
	for slot := range p.ahead.All() {
		if p.counts(slot) && p.flags[slot].stage() != Holding {
			return false
		}
	}
	p.room = max(p.capacity, p.units)
	return true
}

// Change changes a lock's permits; see [layout.Region.Change]. It needs no slot.
//
// It wakes the sleepers first, since it might be killed afterwards. They do not go back to
// sleep while the region is changing.
func Change(region *layout.Region, edit func(*supply.Supply) error) error {
	return region.Change(edit, func() {
		cells := region.Cells()
		busy, _ := takeCells(&cells)
		for slot := range region.Used() {
			if futex := busy.At(slot, atFutex); shm.IsArmed(futex.Load()) {
				region.File.Wake(futex)
			}
		}
	})
}
