package exclusion

import (
	"time"

	"example.com/ctssnode/layout"
)

// Goroutines that wait for each other would pay for a thread and two system calls at each
// turn. So a waiter that cannot enter beside the request just ahead of it, which is of its own
// process, follows that: it waits in Go's scheduler until the request ends, and needs no other
// wake-up. The order is still that of the labels, and it still enters only after a look.
//
// Deaths further ahead are the concern of the request that it follows. Like a brief wait,
// following lasts for a moment at most.

// A process is a file that knows which of its byte locks this process has.
type process interface {
	Follow(offset int64, ended func() bool, d time.Duration) (nudged bool)
	Nudge(offset int64)
}

// follow returns a fresh outlook once there is no one to follow.
func (p *Participant) follow(stop Interruption, o *outlook) (_ *outlook, err error) {
	for p.process != nil && !o.fits && err == nil && o.nearest != nobody {
		slot, seen := o.nearest, p.flags[o.nearest]
		if seen.phase() < waiting || p.weigh(seen)+p.units <= p.capacity {
			break
		}
		p.showAhead()
		if !p.process.Follow(layout.LifeOf(slot), func() bool { return seen.endedBy(p.flagAt(slot)) }, briefWaitTime(stop.Caller, o)) {
			break
		}
		o, err = p.spin(stop)
	}
	return o, err
}

// nudge ends the wait of whoever follows the own request, after its flag was lowered.
func (p *Participant) nudge() {
	if p.process != nil {
		p.process.Nudge(layout.LifeOf(p.busy.Self))
	}
}
