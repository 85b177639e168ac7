//go:build ctsshook

package model

import (
	"errors"
	"fmt"
	"maps"
	"testing"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/tests/subject"
)

// Every test here checks exclusion, arrival order, the abandoned notice, and the
// step bounds of the doorway and the release. Whenever all are at rest, it checks that
// no waiter that fits is asleep.

func TestLockEverySchedule(t *testing.T) {
	one, shared, lingering := wish{weight: 1}, wish{}, wish{linger: true}
	plays := []struct {
		name          string
		limit, deaths int
		deviations    int // for the default algorithm
		wishes        [][]wish
	}{
		{"two", 1, 0, 2, [][]wish{{one, one}, {one, one}}},
		{"turns", 1, 0, 1, [][]wish{{one, shared, one}, {shared, one, shared}}},
		{"three", 1, 0, twoIfLong(), [][]wish{{one}, {one}, {one}}},
		{"shared", 1, 0, 1, [][]wish{{one}, {shared}, {shared}}},
		{"weights", 2, 0, 1, [][]wish{{one}, {{weight: 2}}, {{weight: 1, permits: true}}}},
		{"cancel", 1, 0, 1, [][]wish{{one}, {{weight: 1, cancellable: true}}, {one}}},
		{"cancel the last", 1, 0, 2, [][]wish{{one}, {{weight: 1, cancellable: true}, one}}},
		{"try after a death", 1, 1, 2, [][]wish{{one}, {{weight: 1, try: true}}}},
		{"death", 1, 2, 2, [][]wish{{one, one}, {one}}},
		{"readers after a death", 1, 1, 1, [][]wish{{lingering}, {one}, {lingering}}},
	}
	forEach(t, subject.Locks(), func(t *testing.T, s subject.Subject) {
		for _, play := range plays {
			t.Run(play.name, func(t *testing.T) {
				exhaustAtLeast(t, s, play.deviations, func(w *explore.World) error {
					a := newArena(w, s, len(play.wishes), play.limit)
					for _, wishes := range play.wishes {
						a.cast(wishes...)
					}
					w.Deaths = play.deaths
					w.Run()
					return a.judge()
				})
			})
		}
	})
}

// randomWishes has a mix of its own for each process.
func randomWishes(w *explore.World, n, limit int) []wish {
	wishes := make([]wish, n)
	rarely, lingers := oneOf(w, 3, 10, 1000), oneOf(w, 1, 3, 1000)
	for i := range wishes {
		wishes[i] = wish{weight: oneOf(w, 0, 1, limit, 1+w.Choose(limit)), try: w.Choose(rarely) == 0,
			cancellable: w.Choose(rarely) == 0, permits: w.Choose(4) == 0, abandon: w.Choose(4*rarely) == 0,
			linger: w.Choose(lingers) == 0}
	}
	return wishes
}

func TestLockRandomSchedules(t *testing.T) {
	forEach(t, subject.Locks(), func(t *testing.T, s subject.Subject) {
		sample(t, budget(s, 2000), func(w *explore.World) error {
			processes, length := oneOf(w, 2, 3, 3, 4, 4, 5, 7), oneOf(w, 1, 2, 3, 3, 10, 50)
			if processes > 4 && !s.IsDefault() { // or one run could use up the budget
				length = min(length, 3)
			}
			a := newArena(w, s, processes, oneOf(w, 1, 1, 2, 3))
			for range processes {
				a.cast(randomWishes(w, length, a.limit)...)
			}
			w.Deaths = oneOf(w, 0, 0, 1, 2, length)
			w.Run()
			return a.judge()
		})
	})
}

// With fewer slots than processes, some wait in the kernel's line.
func TestLockOverflow(t *testing.T) {
	forEach(t, subject.Locks(), func(t *testing.T, s subject.Subject) {
		sample(t, budget(s, 300), func(w *explore.World) error {
			a := newArena(w, s, 0, oneOf(w, 1, 2))
			a.slots, a.transient = oneOf(w, 2, 3), true
			for range a.slots + oneOf(w, 1, 3) {
				a.cast(randomWishes(w, 3, a.limit)...)
			}
			// The first in line polls for a slot that a death freed.
			w.Deaths = oneOf(w, 0, 0, 2)
			w.Backstops = w.Deaths > 0
			w.Run()
			return a.judge()
		})
	})
}

func TestSimultaneousTries(t *testing.T) {
	forEach(t, subject.Locks(), func(t *testing.T, s subject.Subject) {
		t.Run("every", func(t *testing.T) {
			exhaust(t, s, func(w *explore.World) error { return simultaneousTries(w, s, 2, 1) })
		})
		t.Run("random", func(t *testing.T) {
			sample(t, budget(s, 300), func(w *explore.World) error {
				return simultaneousTries(w, s, oneOf(w, 3, 4, 5), oneOf(w, 1, 1, 2))
			})
		})
	})
}

// simultaneousTries lets each process try once, and keep what it gets.
func simultaneousTries(w *explore.World, s subject.Subject, processes, limit int) error {
	a := newArena(w, s, processes, limit)
	var handles []*mutex.Mutex
	winners := 0
	for range processes {
		w.Go(func(p *explore.Process) {
			m := a.join()
			handles = append(handles, m)
			p.Ready()
			if a.acquire(p, m, a.newRequest(p, wish{weight: 1, try: true})) {
				winners++
			}
		})
	}
	// A failed try leaves an old label behind.
	for range w.Choose(processes + 1) {
		loser := w.Choose(processes)
		holder := handles[(loser+1)%processes]
		_, err := holder.TryLockWeighted(limit)
		w.Must(err)
		_, err = handles[loser].TryLock()
		w.Must(err)
		w.Must(holder.Unlock())
	}
	if w.Run(); winners != limit {
		return fmt.Errorf("simultaneous tries: %d won under a limit of %d", winners, limit)
	}
	return check.Lock(a.history(), limit)
}

// Requests arrive and leave one at a time, and all go to sleep in between. So the
// order of arrival is known even for those that have to wait for a slot.
func TestReleaseWakesWhoCanEnter(t *testing.T) {
	forEach(t, subject.Locks(), func(t *testing.T, s subject.Subject) {
		sample(t, budget(s, 200), func(w *explore.World) error {
			processes := oneOf(w, 4, 6, 8)
			a := newArena(w, s, processes, oneOf(w, 1, 1, 3))
			if a.transient = w.Choose(3) == 0; a.transient {
				a.slots = 3
			}
			c := conductor{arena: a, cues: make([]int, processes), requests: make([]*request, processes)}
			for range processes {
				w.Go(c.follow)
			}
			w.Go(c.lead)
			w.Run()
			return a.judge()
		})
	})
}

type conductor struct {
	*arena
	cues     []int // for each process: 1 to arrive, 2 to leave
	requests []*request
}

func (c conductor) follow(p *explore.Process) {
	m := c.join()
	p.Ready()
	p.Await(func() bool { return c.cues[p.ID] == 1 })
	r := c.newRequest(p, wish{weight: oneOf(c.world, 0, 1, 1, c.limit)})
	c.requests[p.ID] = r
	c.acquire(p, m, r)
	p.Await(func() bool { return c.cues[p.ID] == 2 })
	c.release(p, m, r)
}

func (c conductor) lead(p *explore.Process) {
	p.Ready()
	for id := range c.cues {
		c.cues[id] = 1
		p.Pause()
		c.requests[id].record.Queued = c.world.Now()
	}
	for range c.cues {
		var holders []int
		for id, r := range c.requests {
			if r.record.Admitted != 0 && c.cues[id] == 1 {
				holders = append(holders, id)
			}
		}
		if len(holders) == 0 {
			c.world.Fail(errors.New("deadlock: no one holds the lock, and the rest sleep"))
		}
		woken := map[int]bool{}
		c.world.OnWake = func(_, sleeper *explore.Process) { woken[sleeper.ID] = true }
		c.cues[oneOf(c.world, holders...)] = 2
		p.Pause()
		maps.DeleteFunc(woken, func(id int, _ bool) bool { return c.requests[id].record.Admitted != 0 })
		// One waiter may have to change whose death it watches for.
		if len(woken) > 1 && !c.transient {
			c.world.Fail(fmt.Errorf("needless wake-up: a release woke %d that could not enter", len(woken)))
		}
	}
}
