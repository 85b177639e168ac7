package exclusion

import "time"

// A try is a request that withdraws if it does not fit. Withdrawing is safe at any
// moment, since to the others it looks like a short holding.
//
// The care goes into not giving up too soon. Two tries can each see the other in its
// doorway, under an old label that seems to be ahead, and would then both lose on a
// free lock. So a try gives up only for requests that are sure to stay ahead.

// A try gives a doorway in progress tryPolls polls to end: long enough for a process
// that was merely preempted on a busy machine.
const tryPoll, tryPolls = 500 * time.Microsecond, 1000

// try reports whether the request fits, without waiting for any holder.
func (p *Participant) try(stop Interruption) (bool, error) {
	for polls := 0; ; {
		o, err := p.look()
		if o.fits || err != nil {
			return o.fits, err
		}
		if found, err := p.passDead(); err != nil {
			return false, err
		} else if found || p.outdated() {
			continue
		}
		if o.settled+p.units > p.room || polls == tryPolls {
			return false, nil
		}
		if err := stop.Err(); err != nil {
			return false, err
		}
		if word, seen := p.busy.At(o.pending, atFlag), uint64(p.flags[o.pending]); !p.region.File.Spin(word, seen, shortSpin) {
			p.region.File.Nap(word, seen, tryPoll)
			polls++
		}
	}
}

// outdated reports whether a flag in the way has changed since the look. A slot that is
// alive now may have been a dead one's then, and taken over since.
func (p *Participant) outdated() bool {
	for slot := range p.obstacles().All() {
		if p.flagAt(slot) != p.flags[slot] {
			return true
		}
	}
	return false
}
