//go:build ctsshook

package model

import (
	"fmt"
	"slices"
	"testing"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/tests/subject"
)

// A lost wake-up is seldom a deadlock, since the next release makes up for it. It shows
// when everything has come to rest.

// checkRest fails if the first waiter fits beside the living holders.
func (a *arena) checkRest() {
	var holders, waiters []*request
	for _, r := range a.requests {
		switch {
		case r.by.Death != 0 || r.lock.Begin == 0:
		case r.lock.End == 0:
			waiters = append(waiters, r)
		case r.record.Admitted != 0 && r.unlock.Begin == 0:
			holders = append(holders, r)
		}
	}
	// Of overlapping doorways any may be the first, and one without a slot waits for that.
	blocked := func(r *request) bool {
		overtaken := func(other *request) bool { return other.record.Queued != 0 && other.record.Queued < r.lock.Begin }
		return !slices.ContainsFunc(waiters, overtaken) && (!a.fit(append(holders, r)) || r.rejoins && len(holders) >= a.slots)
	}
	if len(waiters) > 0 && !slices.ContainsFunc(waiters, blocked) && !a.world.Backstops {
		a.world.Fail(fmt.Errorf("lost wake-up: %d waiters sleep beside %d holders, and the first fits", len(waiters), len(holders)))
	}
}

// fit reports whether some requests can hold together.
func (a *arena) fit(requests []*request) bool {
	limit := a.limit
	if a.changes != nil {
		now, err := mutex.Inspect(path)
		if a.world.Must(err); now.Paused {
			return false
		}
		limit = now.Limit
	}
	load, shared := 0, 0
	for _, r := range requests {
		if r.record.Alone && len(requests) > 1 {
			return false
		}
		if load += r.weight; r.weight == 0 {
			shared = 1
		}
	}
	return load+shared <= limit
}

// Requests arrive and leave in bursts, with a rest after each.
func TestLockInBursts(t *testing.T) {
	forEach(t, subject.Locks(), func(t *testing.T, s subject.Subject) {
		sample(t, budget(s, 500), func(w *explore.World) error {
			processes := oneOf(w, 3, 4, 5, 6)
			b := bursts{arena: newArena(w, s, processes, oneOf(w, 1, 2, 2, 3, 4)), cues: make([]bool, processes)}
			for range processes {
				w.Go(b.follow)
			}
			w.Go(b.lead)
			w.Deaths = oneOf(w, 0, 1, 2, 4)
			w.Run()
			return b.judge()
		})
	})
}

type bursts struct {
	*arena
	cues []bool
	over bool
}

func (b *bursts) follow(p *explore.Process) {
	w := b.world
	if p.Life > 0 && w.Choose(2) == 0 {
		return
	}
	m := b.join()
	p.Ready()
	cued := func() bool {
		p.Await(func() bool { return b.cues[p.ID] || b.over })
		b.cues[p.ID] = false
		return !b.over
	}
	for cued() {
		r := b.newRequest(p, wish{weight: oneOf(w, 0, 1, 1, 1+w.Choose(b.limit)), try: w.Choose(8) == 0, cancellable: w.Choose(6) == 0})
		if !b.acquire(p, m, r) {
			continue
		}
		for range w.Choose(3) {
			cued()
			w.Must(m.Describe(1, "steps at which a holder can be killed"))
		}
		cued()
		b.release(p, m, r)
	}
}

func (b *bursts) lead(p *explore.Process) {
	p.Ready()
	for range 12 {
		for i := range b.cues {
			b.cues[i] = b.cues[i] || b.world.Choose(2) == 0
		}
		p.Pause()
	}
	b.over = true
}

// Waiters arrive all at once behind a holder. Those that Inspect lists at rest must
// then enter in that order.
func TestInspectListsWaitersInOrder(t *testing.T) {
	forEach(t, subject.Locks(), func(t *testing.T, s subject.Subject) {
		sample(t, budget(s, 150), func(w *explore.World) error {
			processes := oneOf(w, 3, 4, 5)
			a := newArena(w, s, processes, 1)
			var listed []int // those that have yet to enter
			w.AtRest = func() {
				a.checkRest()
				status, err := mutex.Inspect(path)
				w.Must(err)
				listed = listed[:0]
				for _, waiter := range status.Waiters {
					listed = append(listed, waiter.Slot)
				}
			}
			for range processes {
				w.Go(func(p *explore.Process) {
					m := a.join() // in the slot of its own number
					p.Ready()
					for range 3 {
						r := a.newRequest(p, wish{weight: 1})
						a.acquire(p, m, r)
						if len(listed) > 0 && listed[0] != p.ID {
							w.Fail(fmt.Errorf("wrong order: Inspect listed the waiters %v, but %d entered", listed, p.ID))
						}
						listed = nil
						p.Pause()
						a.release(p, m, r)
					}
				})
			}
			w.Run()
			return a.judge()
		})
	})
}
