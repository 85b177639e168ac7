package exclusion

import "example.com/ctssnode/shm"

// Waking lets waiters sleep. It cannot harm exclusion or order, since a waiter that is
// woken only looks again. What it must ensure is that none sleeps although it fits.
//
// A waiter comes to fit when a request ahead lowers its flag, takes a new label or
// dies. The first two are followed by wakeOthers. The dead wake no one, so each sleeper
// has the kernel watch the lives of some of those ahead.
//
// Most watch only the nearest, so that a death wakes one process and not all. That is
// enough while the nearest is a waiter: it fits no later than they do, and when it
// enters and leaves room, it wakes others in its turn.

// A watch says whose death a sleeper will notice. It is kept in the high half of the futex.
type watch uint32

const (
	briefly    watch = 0 // will soon look for itself
	watchesAll watch = 1 // of those ahead

	// An unsure sleeper counts a request that may yet end up behind it, so no one else can
	// tell what it waits for. It watches all, and asks to be woken at every change.
	unsure watch = 1 << 16
)

func watchOn(slot int) watch { return watch(slot + 2) }

func (w watch) coversAll() bool { return w <= watchesAll || w == unsure }

func (w watch) covers(slot int) bool { return w.coversAll() || w == watchOn(slot) }

func (w watch) armed() uint64 { return uint64(w)<<32 | shm.Armed }

// watch returns the watch that a sleeper with this outlook needs.
func (o *outlook) watch() watch {
	switch {
	case o.pending != nobody:
		return unsure
	case o.first || o.behindHolder:
		return watchesAll
	}
	return watchOn(o.nearest)
}

// serves reports whether a sleeper with this watch may sleep on.
func (w watch) serves(o *outlook) bool { return w != unsure && (w.coversAll() || w == o.watch()) }

// wakeOthers wakes those sleepers that can now enter, and those that must watch
// someone else. It follows every store that can let a request in. A sleeper arms
// its futex before its last look, so it sees that store or we see its futex.
//
// It gives each sleeper the best outlook that it may have. So doorways do not count,
// nor do requests that ended during the scan, whose slots may have new labels.
func (p *Participant) wakeOthers() error {
	if p.futexes.Quiet() {
		return nil
	}
	p.futexes.Refresh()
	p.collect()
	if err := p.scan(); err != nil {
		return err
	}
	now, err := termsOf(p.region)
	if err != nil {
		return err
	}
	o := clearOutlook
	for _, slot := range p.order {
		f := p.flags[slot]
		if f.phase() == doorway || f.endedBy(p.flagAt(slot)) {
			continue
		}
		if futex := p.busy.At(slot, atFutex); slot != p.busy.Self && f.phase() == waiting {
			if woken := futex.Load(); shm.IsArmed(woken) { // receives: futex
				// In a changed lock only the sleeper knows all that it counts.
				if o.load+f.units() <= now.room || now.changed() && o.waiters == 0 || !watch(woken>>32).serves(&o) {
					p.region.File.Wake(futex)
				}
			}
		}
		o.add(slot, f, now.weigh(f), now.room)
	}
	return nil
}

// wakeBehind follows the entry of a request that has waited, or that others may wait behind.
// If it leaves room, those who watched only it must now watch the other holders too. And
// whoever woke it may have died before waking the rest that fit.
func (p *Participant) wakeBehind() error {
	if p.Exclusive() {
		return nil
	}
	p.flag.Store(p.flag.Load()) // a fence
	return p.wakeOthers()
}

// callFirst gives the core of a waiter that is about to block to the one that is
// next, which then spins. So its wake-up overlaps the holder's work.
func (p *Participant) callFirst(o *outlook) {
	if futex := p.busy.At(o.leader, atFutex); !o.first && futex.Load() == briefly.armed() {
		p.region.File.Wake(futex)
	}
}
