package exclusion

import (
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A holder can outlast its process, by moving its slot to an owner that others share.
// The flag stays up throughout, and waiters do not take a moving slot for dead: see
// alive. So to the algorithm nothing happens.
//
// Releases that know only format 1 do take it for dead. A request that may have met
// one while it moved withdraws.

// Move moves an admitted request's slot to another owner, and returns the participant
// that holds there. It returns nil if the request lost its place on the way.
func (p *Participant) Move(owner shm.File) (moved *Participant, err error) {
	defer shm.Catch(shm.Trap(), &err)
	admitted := p.flag.Load()
	if ok, err := p.region.MoveSlot(owner); !ok {
		return nil, err
	}
	// What p remembers is stale if such a release has taken the slot over meanwhile.
	if moved, err = newParticipant(p.region); err != nil {
		return nil, err
	}
	if moved.terms, moved.demand = p.terms, p.demand; moved.flag.Load() != admitted || moved.mayBeOverlooked() {
		return nil, moved.lower()
	}
	return moved, nil
}

// mayBeOverlooked reports whether a waiter could have taken the slot for dead while it
// moved, and may so enter although there is no room. Any such request is still flagged,
// or else over.
func (p *Participant) mayBeOverlooked() bool {
	var load units
	unaware := false
	for slot := range p.region.Used() {
		f := p.flagAt(slot)
		load, unaware = load+p.weigh(f), unaware || f != 0 && f&knowsMoves == 0
	}
	return unaware && load > p.capacity
}

// Resume returns the holder that was moved to the region's own slot, or nil. It ends a
// request that was killed there before it began.
func Resume(region *layout.Region) (p *Participant, err error) {
	defer shm.Catch(shm.Trap(), &err)
	if p, err = newParticipant(region); err != nil {
		return nil, err
	}
	f := flag(p.flag.Load())
	if f.phase() != holding || f&notBegun != 0 {
		return nil, p.lower()
	}
	p.ask(f.units().weight())
	p.alone, p.abandoned = f.alone(p.first), f&foundAbandoned != 0
	return p, nil
}

// Rivals returns the other slots that have a request.
func (p *Participant) Rivals() (slots []int, err error) {
	defer shm.Catch(shm.Trap(), &err)
	for slot := range p.region.Used() {
		if slot != p.busy.Self && p.flagAt(slot) != 0 {
			slots = append(slots, slot)
		}
	}
	return slots, nil
}
