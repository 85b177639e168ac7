package exclusion

import "example.com/ctssnode/layout"

// In the paper, a process that dies with its flag up uses a permit for ever. Here its
// flag is lowered for it, by the slot's next owner or by a waiter behind it.
//
// That is safe because the kernel, and no time-out, says who is dead, so a frozen holder
// is never passed. And whoever clears a flag has the slot's claim, so every cell still
// has one writer at a time.

// TakeOver makes the region's own slot fit for a new participant. Whatever the
// last owner requested or held ended with it.
func TakeOver(region *layout.Region) (*Participant, error) {
	p, err := newParticipant(region)
	if err != nil {
		return nil, err
	}
	// Waiters that watch this slot's life will find it alive again, and so miss the
	// death. That matters even if the flag is down: the last owner may have died after
	// lowering it, and before waking them.
	p.clear(p.busy.Self)
	return p, p.wakeOthers()
}

// clear removes the request of a slot that has no live owner, and reports
// whether it had one.
func (p *Participant) clear(slot int) bool {
	if p.flagAt(slot) == 0 {
		return false
	}
	p.busy.At(slot, atFutex).Post(0)
	p.busy.At(slot, atFlag).Store(0)
	return true
}

// passDead asks the kernel about each request in the way, removes those of the dead,
// and reports whether there were any.
func (p *Participant) passDead() (found bool, err error) {
	p.moving = false
	for slot := range p.obstacles().All() {
		if alive, err := p.alive(slot); err != nil {
			return false, err
		} else if alive {
			continue
		}
		// If a newcomer has the slot's claim, we cannot clear the flag. It may be frozen,
		// so we do not wait for it to, but stop counting the flag.
		found = found || !p.dead.Has(slot)
		p.dead.Add(slot)
		cleared := false
		err := p.region.Reap(slot, func(slot int) error {
			cleared = p.clear(slot)
			return nil
		})
		if err == nil && cleared {
			found, err = true, p.wakeOthers()
		}
		if err != nil {
			return false, err
		}
	}
	return found, nil
}

// alive reports whether a slot has an owner, or is passing from one to the next.
func (p *Participant) alive(slot int) (bool, error) {
	if alive, err := p.region.Alive(slot); alive || err != nil {
		return alive, err
	}
	if moving, err := p.region.Moving(slot); moving || err != nil {
		p.moving = true
		return true, err
	}
	return p.region.Alive(slot) // the move may have just ended
}
