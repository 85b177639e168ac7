// Package exclusion is the lock's algorithm: the l-exclusion of Afek, Dolev, Merritt
// and Shavit, as appendix A of Dolev and Shavit, "Bounded Concurrent Time-Stamp
// Systems Are Constructible", gives it. This file can be read beside that page.
//
//	the paper, for process i                     here
//	x_i := true                                  raise
//	labeling                                     label
//	L: scan                                      look
//	if |{j : x_j and l_j < l_i}| >= l goto L     outlook.fits, in wait or try
//	critical section                             enter, and then the caller
//	x_i := false                                 lower
//
// The paper's x is a flag and its l the limit. Where it counts requests, we add up
// their weights. The first two lines are the doorway, and are wait-free.
//
// Of any set of holders, the one with the latest label has counted all the others,
// since each raised its flag before it labeled. So together they fit the limit.
//
// Each departure from the paper has a file, which says why it is safe:
//
//	shortcut.go   a request that meets no rival takes no label
//	sleep.go      a waiter sleeps, in place of "goto L"
//	follow.go     a waiter behind its own process sleeps more cheaply
//	wake.go       whoever makes room wakes those who can use it
//	dead.go       the requests of the dead are cleared
//	change.go     the limit can change
//	try.go        a request that gives up rather than wait
//	notice.go     the next holder is told of a death
//	move.go       a holder's slot changes hands
package exclusion

import (
	"cmp"

	"example.com/ctssnode/shm"
)

// Acquire takes a request through the doorway, and then enters or withdraws it. A
// request whose [Participant.Shortcut] failed has its flag raised already.
func (p *Participant) Acquire(stop Interruption, w Weight, try, raised bool) (entered bool, err error) {
	defer shm.Catch(shm.Trap(), &err)
	defer p.region.File.Unwatch()
	if !p.region.Intact() {
		return false, shm.ErrTruncated
	}
	if !raised {
		p.since.Post(p.clock.begin())
		p.raise(w)
	}
	if err = p.label(try); err == nil && try {
		entered, err = p.try(stop)
	} else if err == nil {
		err = p.wait(stop)
		entered = err == nil
	}
	if !p.region.Intact() {
		return false, shm.ErrTruncated
	}
	if !entered {
		return false, cmp.Or(err, p.lower())
	}
	p.since.Post(p.clock.later())
	if p.Staged {
		p.admit()
	} else {
		p.enter()
	}
	err = p.wakeBehind()
	return err == nil, err
}

// raise begins a request. Whoever raises a flag after this sees it.
func (p *Participant) raise(w Weight) {
	if w != p.weight {
		p.ask(w)
	}
	p.turn = (p.turn + oneTurn) & turns
	p.flag.Store(uint64(p.own(doorway))) // publishes: flag
}

// label puts the request behind all that have labeled, and so ends its doorway.
func (p *Participant) label(try bool) error {
	if err := p.system.Label(nil); err != nil {
		return err
	}
	next := waiting
	if try {
		next = trying
	}
	p.flag.Post(uint64(p.own(next)))
	p.survey.restart()
	// Someone may have taken our old label for a place ahead of it, and slept.
	return cmp.Or(p.wakeOthers(), p.region.LeaveLine())
}

// look is the entry test, on terms that are still the lock's at its end. The result is good
// until the next look.
func (p *Participant) look() (o *outlook, err error) {
	o = &p.outlook
	for again := true; again && err == nil; {
		if err = p.count(o); err == nil {
			again, err = p.adapt()
		}
	}
	o.fits = o.fits && err == nil
	return o, err
}

// count adds up the flagged requests with older labels.
func (p *Participant) count(o *outlook) error {
	*o = clearOutlook
	if o.fits = p.collect()+p.units <= p.room && !p.changed(); o.fits {
		return nil // in whatever order they are, so no scan is needed
	}
	if err := p.scan(); err != nil {
		return err
	}
	p.restartCharges()
	for _, slot := range p.narrow() {
		if p.counts(slot) {
			o.add(slot, p.flags[slot], p.charge(slot), p.room)
		}
	}
	if p.changed() {
		p.addPassers(o)
	}
	o.fits = o.load+p.units <= p.room
	return nil
}

// enter makes a request that fits a holder.
func (p *Participant) enter() {
	p.abandoned = p.unclean.Load() != 0
	if p.alone {
		p.unclean.Post(1)
	}
	p.flag.Post(uint64(p.held()))
	shm.RaceEdge()
}

// Release ends the own holding. Unless it is clean, an exclusive one is abandoned.
func (p *Participant) Release(clean bool) (err error) {
	defer shm.Catch(shm.Trap(), &err)
	if !p.region.Intact() {
		return shm.ErrTruncated
	}
	p.leave(clean)
	return p.lower()
}

// leave lowers a holder's flag, without a fence.
func (p *Participant) leave(clean bool) {
	shm.RaceEdge()
	if clean && p.alone {
		p.unclean.Post(0)
	}
	p.flag.Post(0)
}

// lower ends a request, and wakes those for whom that matters.
func (p *Participant) lower() error {
	p.flag.Store(0)
	p.nudge()
	return p.wakeOthers()
}
