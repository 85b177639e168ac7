//go:build ctsshook

package model

import (
	"testing"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/tests/subject"
)

// An order is a change to make: a limit, or one of these.
type order int

const (
	pause  order = -1
	resume order = -2
	rest   order = -3 // no change, but a wait until all others are at rest
)

type change struct {
	order
	op explore.Op
}

// change carries out an order.
func (a *arena) change(p *explore.Process, o order) {
	if o == rest {
		p.Pause()
		return
	}
	c := &change{o, explore.Op{Name: "Change"}}
	a.changes = append(a.changes, c)
	p.Do(&c.op, func() {
		if o > 0 {
			a.world.Must(mutex.Resize(path, mutex.WithLimit(int(o))))
		} else {
			a.world.Must(mutex.SetPaused(path, o == pause))
		}
	})
}

// direct adds a process that makes some changes. Once the others are at rest, it or its
// successor gives the lock back its first limit, so that all can end.
func (a *arena) direct(orders ...order) {
	a.world.Go(func(p *explore.Process) {
		a.world.Must(a.join().Close())
		p.Ready()
		for len(orders) > 0 {
			next := orders[0]
			orders = orders[1:]
			a.change(p, next)
		}
		for _, o := range []order{rest, order(a.limit), resume} {
			a.change(p, o)
		}
	})
}

func (a *arena) changeHistory() (all []check.Change) {
	for _, c := range a.changes {
		if c.op.Begin != 0 {
			all = append(all, check.Change{Span: check.Span{Begin: c.op.Begin, End: c.op.End},
				Limit: max(int(c.order), 0), Paused: c.order == pause, Killed: c.op.Killed})
		}
	}
	return all
}

func TestResizeEverySchedule(t *testing.T) {
	one, lingering := wish{weight: 1}, wish{weight: 1, linger: true}
	plays := []struct {
		name          string
		limit, deaths int
		orders        []order
		wishes        [][]wish
	}{
		{"grow", 1, 1, []order{2}, [][]wish{{lingering}, {lingering}}},
		{"shrink", 2, 0, []order{1}, [][]wish{{lingering}, {lingering}}},
		{"pause", 1, 1, []order{pause, resume}, [][]wish{{one}, {one}}},
	}
	forEach(t, subject.Locks()[:1], func(t *testing.T, s subject.Subject) {
		for _, play := range plays {
			t.Run(play.name, func(t *testing.T) {
				exhaustAtLeast(t, s, 1, func(w *explore.World) error {
					a := newArena(w, s, len(play.wishes)+1, play.limit)
					for _, wishes := range play.wishes {
						a.cast(wishes...)
					}
					a.direct(play.orders...)
					w.Deaths = play.deaths
					w.Run()
					return a.judge()
				})
			})
		}
	})
}

func TestResizeRandomSchedules(t *testing.T) {
	forEach(t, subject.Locks(), func(t *testing.T, s subject.Subject) {
		sample(t, budget(s, 1000), func(w *explore.World) error {
			processes := oneOf(w, 2, 3, 3, 4, 5)
			a := newArena(w, s, processes+2, oneOf(w, 1, 2, 2, 3))
			for range processes {
				a.cast(randomWishes(w, oneOf(w, 1, 2, 4), a.limit)...)
			}
			orders := make([]order, oneOf(w, 1, 2, 4, 12))
			for i := range orders {
				orders[i] = oneOf[order](w, 1, 1, 2, 2, 3, 4, pause, resume, rest)
			}
			a.direct(orders...)
			w.Deaths = oneOf(w, 0, 0, 1, 3)
			w.Run()
			return a.judge()
		})
	})
}
