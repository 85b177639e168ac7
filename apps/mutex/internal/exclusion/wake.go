package exclusion

import "example.com/ctssnode/shm"

// Waking lets waiters sleep. It cannot harm exclusion or order, since a waiter that is
// woken only looks again. What it must ensure is that none sleeps although it fits.
//
// A waiter comes to fit when a request ahead lowers its flag, takes a new label or
// dies. The first two are followed by wakeOthers. The dead wake no one, so each sleeper
// has the kernel watch the lives of some of those ahead.

// A watch says whose death a sleeper will notice. The first waiter watches every
// request ahead, and each of the others just the nearest, so that a death wakes
// one process and not all. It is kept in the high half of the futex.
type watch uint32

const (
	briefly    watch = 0 // will soon look for itself
	watchesAll watch = 1
)

func watchOn(slot int) watch { return watch(slot + 2) }

func (w watch) coversAll() bool { return w <= watchesAll }

func (w watch) covers(slot int) bool { return w.coversAll() || w == watchOn(slot) }

func (w watch) armed() uint64 { return uint64(w)<<32 | shm.Armed }

func (o outlook) watch() watch {
	if o.first {
		return watchesAll
	}
	return watchOn(o.nearest)
}

// wakeOthers wakes those sleepers that can now enter, and those that must watch
// someone else. It follows every store that can let a request in. A sleeper arms
// its futex before its last look, so it sees that store or we see its futex.
//
// Doorways do not count here. A sleeper may already know that one is behind it,
// and would not notice a death in there.
func (p *Participant) wakeOthers() error {
	if p.futexes.Quiet() {
		return nil
	}
	p.futexes.Refresh()
	p.collect()
	if err := p.scan(); err != nil {
		return err
	}
	var load units
	count, nearest := 0, nobody
	for _, slot := range p.order {
		f := p.flags[slot]
		if f.phase() == doorway {
			continue
		}
		first := load <= p.capacity
		load += f.units()
		if futex := p.busy.At(slot, atFutex); slot != p.busy.Self && f.phase() == waiting {
			if woken := futex.Load(); shm.IsArmed(woken) { // receives: futex
				w := watch(woken >> 32)
				if load <= p.capacity || !w.covers(nearest) || first && count > 1 && !w.coversAll() {
					p.region.File.Wake(futex)
				}
			}
		}
		count, nearest = count+1, slot
	}
	return nil
}

// callFirst gives the core of a waiter that is about to block to the one that is
// next, which then spins. So its wake-up overlaps the holder's work.
func (p *Participant) callFirst(o outlook) {
	if futex := p.busy.At(o.leader, atFutex); !o.first && futex.Load() == briefly.armed() {
		p.region.File.Wake(futex)
	}
}
