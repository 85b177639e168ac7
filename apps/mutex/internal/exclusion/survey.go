package exclusion

import (
	"math"
	"slices"

	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/layout"
)

// A survey is what a request has seen of the others, by the loads behind the entry test.
//
// Unlike the paper's scan, it remembers. Whoever was once seen idle, behind or in
// another request stays behind, since any new request of its comes after our label.
// So a slot that comes back with an old label cannot hold us up again.
type survey struct {
	flagged layout.Set // had a flag up
	flags   []flag     // of those
	order   []int      // those, oldest label first
	ahead   layout.Set // may still be ahead of the current request
	passers layout.Set // are not, but count all the same; see change.go
	dead    layout.Set // dead, with a flag that someone else is about to clear
	outlook outlook    // of the last look
	moving  bool       // one of those ahead was changing hands

	uncharged supply.List // the listed permits that this look has found no holder for; see charge
}

const nobody = -1

var everyone = layout.Set{math.MaxUint64, math.MaxUint64, math.MaxUint64, math.MaxUint64}

// restart forgets what an earlier request saw.
func (s *survey) restart() { s.ahead, s.flagged, s.dead = everyone, layout.Set{}, layout.Set{} }

// obstacles returns the slots that the last look counted, or would have if they were alive.
func (s *survey) obstacles() *layout.Set {
	all := s.ahead
	for i := range all {
		all[i] |= s.passers[i]
	}
	return &all
}

// counts reports whether a slot's request may be ahead, and is not known to be dead.
func (s *survey) counts(slot int) bool { return s.ahead.Has(slot) && !s.dead.Has(slot) }

// collect loads every flag, and returns the units of those that may be ahead.
func (p *Participant) collect() (load units) {
	p.rivals.Refresh()
	var flagged layout.Set
	for i, word := range p.rivals.Words() {
		f := flag(word.Load()) // receives: flag
		if f == 0 {
			continue
		}
		slot := p.rivals.Others()[i]
		if p.flagged.Has(slot) && p.flags[slot].endedBy(f) {
			p.ahead.Remove(slot)
		} else if p.counts(slot) {
			load += f.units()
		}
		flagged.Add(slot)
		p.flags[slot] = f
	}
	p.ahead.Keep(&flagged)
	if p.flags[p.busy.Self] = flag(p.flag.Load()); p.flags[p.busy.Self] != 0 {
		flagged.Add(p.busy.Self)
	}
	p.flagged = flagged
	return load
}

// scan orders the flags that were up. It comes after the collect, so that a flag
// that says "labeled" goes with that label or a later one.
func (p *Participant) scan() (err error) {
	if p.order, err = p.system.Scan(p.order[:0], nil); err != nil {
		return err
	}
	p.order = slices.DeleteFunc(p.order, func(slot int) bool { return !p.flagged.Has(slot) })
	if len(p.order) < p.flagged.Len() { // a slot that never labeled is older than all that did
		unlabeled := p.flagged
		for _, slot := range p.order {
			unlabeled.Remove(slot)
		}
		at := 0
		for slot := range unlabeled.All() {
			p.order, at = slices.Insert(p.order, at, slot), at+1
		}
	}
	return nil
}

// narrow drops from those ahead whoever the scan put behind the own request. It returns
// the slots with older labels, oldest first.
func (p *Participant) narrow() (older []int) {
	var ahead layout.Set
	older = p.order
	for i, slot := range p.order {
		if slot == p.busy.Self {
			older = p.order[:i]
			break
		}
		ahead.Add(slot)
	}
	p.ahead.Keep(&ahead)
	if p.changed() {
		p.findPassers()
	}
	if !p.dead.Empty() {
		p.dead.Keep(p.obstacles())
	}
	return older
}

// An outlook is what stands between a request and the lock.
type outlook struct {
	fits         bool
	first        bool  // every request ahead fits, so this one is next
	leader       int   // the waiter that is next, if this one is not
	count        int   // of the requests ahead
	waiters      int   // how many of them wait
	nearest      int   // the last of them, or nobody
	behindHolder bool  // the nearest holds
	load         units // of them all, and of the passers
	settled      units // of those that are sure to stay ahead until they have held
	pending      int   // one that is not, or nobody
}

// clearOutlook has no request ahead.
var clearOutlook = outlook{first: true, nearest: nobody, pending: nobody}

// add takes in the next request ahead, from the oldest on.
func (o *outlook) add(slot int, f flag, u, room units) {
	if o.first {
		o.leader = slot
	}
	o.addLoad(slot, u, f.phase() >= waiting)
	o.count, o.nearest, o.behindHolder, o.first = o.count+1, slot, f.phase() == holding, o.load <= room
	if f.phase() == waiting {
		o.waiters++
	}
}

func (o *outlook) addLoad(slot int, u units, settled bool) {
	if o.load += u; settled {
		o.settled += u
	} else {
		o.pending = slot
	}
}
