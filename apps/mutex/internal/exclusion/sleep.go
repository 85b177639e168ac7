package exclusion

import (
	"cmp"
	"context"
	"math"
	"time"

	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// The paper's waiter repeats the entry test without a pause. Ours spins while it is
// next, waits briefly while the line moves, and then sleeps. That is safe because it
// still enters only after a look that finds room; wake.go says why it looks in time.

const (
	// The first waiter spins for as long as a few wake-ups take if it can expect
	// the request ahead to be running, and otherwise just for a moment.
	shortSpin, longSpin = 5 * time.Microsecond, 75 * time.Microsecond

	// A waiter waits briefly, for a time that grows with its place, while the line moves.
	briefWaitEach, longestBriefWait = 2 * time.Millisecond, 10 * time.Millisecond

	// A backstop bounds the delay when a process is frozen before it wakes. It doubles
	// with each waiter ahead, so that a long line is idle.
	firstBackstop, backstopDoublings = 250 * time.Millisecond, 8
)

// wait returns nil once the request fits. It spins, waits briefly and sleeps in turn.
func (p *Participant) wait(stop Interruption) error {
	o, err := p.spin(stop)
	if o.fits || err != nil {
		return err
	}
	if p.region.Queued != nil {
		p.region.Queued()
	}
	p.clock.resume()
	p.since.Post(cmp.Or(p.since.Load(), p.clock.later()))
	futex := p.busy.At(p.busy.Self, atFutex)
	if o, err = p.follow(stop, o); !o.fits && err == nil {
		err = p.rest(stop, futex, o)
	}
	if err = p.region.Vouch(err); err == shm.ErrTruncated {
		return err
	}
	futex.Post(0)
	return err
}

// spin looks, and again each time that the request ahead of a first waiter moves.
func (p *Participant) spin(stop Interruption) (*outlook, error) {
	for {
		o, err := p.look()
		if err != nil || o.fits {
			return o, err
		}
		if err := stop.Err(); err != nil || !o.first || o.nearest == nobody {
			return o, err
		}
		seen, patience := p.flags[o.nearest], shortSpin
		if seen.phase() == holding || len(p.order) == 2 {
			patience = longSpin
		}
		if !p.region.File.Spin(p.busy.At(o.nearest, atFlag), uint64(seen), patience) {
			return o, nil
		}
	}
}

// rest waits briefly while the line moves. Once it stands still, it looks for the dead,
// and then sleeps with a watch on those whose death would matter.
//
// Each round arms the futex and only then looks, so no wake-up falls in between. The
// futex says whom the sleeper watches, which it can only know from the look before. If
// the new look disagrees, it arms again.
func (p *Participant) rest(stop Interruption, futex *shm.Word, o *outlook) (err error) {
	// A brief wait does not notice deaths. So a waiter that is woken again and again,
	// without moving up, must still get on to sleep, which does.
	const briefWaitsInOnePlace = 2
	for briefWaits, place, slept := briefWaitsInOnePlace, math.MaxInt, false; ; {
		if !p.region.Intact() {
			return shm.ErrTruncated
		}
		watch := briefly
		if briefWaits == 0 {
			watch = o.watch()
		}
		futex.Store(watch.armed()) // publishes: futex
		if o, err = p.look(); o.fits || err != nil {
			return err
		}
		if err := stop.Err(); err != nil {
			return err
		}
		p.showAhead()
		if place == math.MaxInt {
			p.callFirst(o)
		}
		if o.count < place && !slept {
			briefWaits, place = briefWaitsInOnePlace, o.count
		}
		switch {
		case briefWaits == 0 && watch == o.watch():
			slept, err = true, p.sleep(stop, futex, o)
		case briefWaits == 0:
		case p.region.File.Doze(futex, briefWaitTime(stop.Caller, o)):
			briefWaits--
			o, err = p.spin(stop)
		default:
			briefWaits = 0
		}
		if o.fits || err != nil {
			return err
		}
	}
}

// showAhead tells observers who is ahead.
func (p *Participant) showAhead() {
	for i := range layout.SetWords(p.region.Used()) {
		p.display.At(p.busy.Self, atAhead+i).Post(p.ahead[i])
	}
}

// briefWaitTime returns how long to doze. No other function of a request may ask its
// context for the deadline: the stress command passes one that takes the question as
// the sign that the doorway has ended.
func briefWaitTime(ctx context.Context, o *outlook) time.Duration {
	d := min(time.Duration(o.count)*briefWaitEach, longestBriefWait)
	if deadline, ok := ctx.Deadline(); ok {
		d = min(d, max(time.Until(deadline), 0))
	}
	return d
}

// sleep blocks until the futex is woken or a watched request dies, unless one is dead
// already.
func (p *Participant) sleep(stop Interruption, futex *shm.Word, o *outlook) error {
	if found, err := p.passDead(); found || err != nil || p.outdated() || p.lastChance() {
		return err
	}
	changing, err := p.region.Changing()
	if err != nil {
		return err
	} else if adapted, err := p.adapt(); adapted || err != nil {
		return err
	}
	watch, backstop := o.watch(), firstBackstop
	if !watch.coversAll() {
		backstop <<= min(o.waiters, backstopDoublings)
	}
	if changing || p.moving || !p.dead.Empty() {
		// No wake-up marks the end of these, so we must look for ourselves.
		p.region.File.Nap(futex, watch.armed(), longestBriefWait)
		return nil
	}
	var lives []int64
	for slot := range p.obstacles().All() {
		if watch.covers(slot) {
			lives = append(lives, layout.LifeOf(slot))
		}
	}
	stop.During(func(ctx context.Context) { p.region.File.Sleep(ctx, futex, lives, backstop) })
	return nil
}
