//go:build ctsshook

package model

import (
	"fmt"
	"strings"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/verify/bounds"
	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/subject"
)

// Here slots are left and taken again, so that the roster keeps changing.

var (
	glsRegister = subject.Subject{Kind: layout.Register, Algorithm: "gls"}
	glsLock     = subject.Subject{Kind: layout.Lock, Algorithm: "gls"}
)

// keptInboxes is how many slots never give up their inboxes; see docs/internals/format.md.
const keptInboxes = 8

// create makes the region beforehand, in either format version.
func create(w *explore.World, s subject.Subject, slots, limit, version int) {
	choices := func(o *layout.Options) {
		o.Algorithm, o.Slots, o.Limit, o.Version = layout.Algorithm(s.Algorithm), slots, limit, version
	}
	if s.Kind == layout.Lock {
		m, err := mutex.Open(path, choices)
		w.Must(err)
		w.Must(m.Close())
		return
	}
	r, err := mrmw.Open(path, choices, mrmw.WithMaxValue(subject.MaxValue))
	w.Must(err)
	w.Must(r.Close())
}

func TestComingsAndGoings(t *testing.T) {
	plays := []struct {
		name           string
		deaths, faults int
		roles          []role
	}{
		{"return", 1, 0, []role{{warmUp: "w", script: "rrr"}, {warmUp: "wx", script: "w"}}},
		{"visit", 0, 1, []role{{warmUp: "w", script: "rr"}, {warmUp: "wx", script: "wwx"}}},
	}
	forEach(t, []subject.Subject{glsRegister}, func(t *testing.T, s subject.Subject) {
		for _, play := range plays {
			t.Run(play.name, func(t *testing.T) {
				exhaustAtLeast(t, s, 2-play.faults, func(w *explore.World) error {
					o := newObject(w, s, len(play.roles))
					for _, r := range play.roles {
						o.cast(r)
					}
					w.Deaths, w.Faults = play.deaths, play.faults
					w.Run()
					return o.judge()
				})
			})
		}
		t.Run("random", func(t *testing.T) {
			sample(t, budget(s, 300), func(w *explore.World) error {
				processes := oneOf(w, 2, 2, 3, 4, 7) // among 7, newcomers reap the dead
				o := newObject(w, s, processes)
				create(w, s, o.slots, 0, oneOf(w, layout.Version2, layout.Version2, layout.Version2, layout.Version))
				for range processes {
					o.cast(role{script: strings.Repeat(oneOf(w, "rrrrrr", "wwwwww", "rrrx", "wx", "wwwx", "wrrxww"), oneOf(w, 1, 4))})
				}
				w.Deaths, w.Faults = oneOf(w, 0, 0, 5), oneOf(w, 0, 0, 0, 3)
				w.Run()
				return o.judge()
			})
		})
	})
}

func TestLockWithComingsAndGoings(t *testing.T) {
	sample(t, budget(glsLock, 200), func(w *explore.World) error {
		processes := oneOf(w, 2, 2, 3, 7)
		a := newArena(w, glsLock, processes, oneOf(w, 1, 1, 2))
		create(w, glsLock, a.slots, a.limit, oneOf(w, layout.Version2, layout.Version2, layout.Version))
		for range processes {
			wishes, stay := randomWishes(w, 4, a.limit), oneOf(w, 1, 2, 4)
			w.Go(func(p *explore.Process) {
				for p.Ready(); len(wishes) > 0; {
					m := a.join()
					for n := 0; n < stay && len(wishes) > 0; n++ {
						wishes[0].abandon = false
						r := a.newRequest(p, wishes[0])
						if wishes = wishes[1:]; a.acquire(p, m, r) {
							a.release(p, m, r)
						}
					}
					w.Must(m.Close())
				}
			})
		}
		w.Deaths = oneOf(w, 0, 0, 3)
		w.Run()
		return a.judge()
	})
}

// Someone joins and leaves before each step of a call, which must end all the same.
func TestHostileJoiners(t *testing.T) {
	forEach(t, []subject.Subject{glsRegister}, func(t *testing.T, s subject.Subject) {
		sample(t, budget(s, 2), func(w *explore.World) error {
			o, gap := newObject(w, s, 2), oneOf(w, 1, 1, 3)
			o.cast(role{warmUp: "wr", script: "rwrwr"})
			w.OnStep = func(*explore.Process, shm.Step, *shm.Word) {
				if w.Choose(gap) == 0 {
					w.Aside(func() { w.Must(o.crowd(1)[0].Close()) })
				}
			}
			w.Run()
			w.OnStep = nil
			return o.judge()
		})
	})
}

// crowd opens handles outside the processes.
func (o *object) crowd(n int) (handles []subject.Handle) {
	for range n {
		h, err := o.Open(path, o.slots)
		o.world.Must(err)
		handles = append(handles, h)
	}
	return handles
}

// A scanner leaves with its help request standing, at each step of a helper's write.
// The explorer fails a store to a mailbox that was punched out.
func TestALeaversInbox(t *testing.T) {
	const mostSteps = 100
	exhaustAtLeast(t, glsRegister, 1, func(w *explore.World) error {
		o := newObject(w, glsRegister, keptInboxes)
		w.Go(func(p *explore.Process) {
			var handles []subject.Handle
			w.Aside(func() { handles = o.crowd(keptInboxes + 1) })
			helper, rival, scanner := handles[0], handles[1], handles[keptInboxes]
			for _, h := range handles[2:keptInboxes] {
				w.Aside(func() { w.Must(h.Close()) })
			}
			w.OnStep = func(*explore.Process, shm.Step, *shm.Word) { w.Aside(func() { o.aside(rival, subject.Write) }) }
			o.aside(scanner, subject.Read)
			w.OnStep = nil
			o.aside(helper, subject.Read)
			p.Ready()
			countdown := w.Choose(mostSteps)
			w.OnStep = func(*explore.Process, shm.Step, *shm.Word) {
				if countdown--; countdown == -1 {
					w.Aside(func() { w.Must(scanner.Close()) })
				}
			}
			if steps := o.do(p, helper, subject.Write).Steps(); steps > mostSteps {
				w.Fail(fmt.Errorf("the write took %d steps; bring this test up to date", steps))
			}
		})
		w.Run()
		return nil
	})
}

// Hostile writers starve a scanner that keeps leaving and dying, in slots whose inboxes
// come and go, or in version 1.
func TestHelpForThoseWhoComeAndGo(t *testing.T) {
	sample(t, budget(glsRegister, 150), func(w *explore.World) error {
		const processes = 3
		o, version := newObject(w, glsRegister, keptInboxes+processes), oneOf(w, layout.Version2, layout.Version2, layout.Version)
		create(w, glsRegister, o.slots, 0, version)
		o.crowd(keptInboxes)
		h := &hostility{world: w, owed: make([]bool, processes), depth: 1, gap: oneOf(w, 8, 16), loyalty: oneOf(w, 1, 10), stall: oneOf(w, 2, 4)}
		for range processes - 1 {
			w.Go(func(p *explore.Process) { h.serve(p, o) })
		}
		script := "rorwor"
		w.Go(func(p *explore.Process) {
			handle := o.join(p)
			p.Ready()
			o.perform(p, &handle, &script)
			h.over = true
		})
		w.Deaths, w.OnStep = oneOf(w, 0, 5), h.disturb
		w.Run()
		w.OnStep = nil
		return o.judge()
	})
}

// aside makes a call from outside the schedule.
func (o *object) aside(h subject.Handle, a subject.Action) {
	o.world.Must(h.Do(&subject.Call{Action: a, Value: 1}))
}

// Two handles that outlast many others soon take just the steps of two in a new file.
func TestCostFollowsThosePresent(t *testing.T) {
	const patience = 20_000 // calls, after which the killed must have been found
	const labelWords = 2
	steps := func(others int, killed bool) (steps [3]int) {
		scenario := func(w *explore.World) error {
			o := newObject(w, glsRegister, 40)
			var first, last subject.Handle
			w.Go(func(p *explore.Process) { first = o.join(p) })
			w.Go(func(p *explore.Process) {
				if p.Life > 0 {
					return
				}
				var crowd []subject.Handle
				for range others {
					crowd = append(crowd, o.join(p))
					o.do(p, crowd[len(crowd)-1], subject.Write)
				}
				w.Aside(func() { last = o.crowd(1)[0] })
				for i := 0; !killed && i < len(crowd); i++ {
					w.Must(crowd[i].Close())
				}
				p.Ready()
			})
			if killed {
				w.Kill(1)
			}
			w.Go(func(p *explore.Process) {
				for i := 0; killed && i < patience; i++ {
					op := &explore.Op{Name: "Read", Bound: o.bound(func(k int) int { return o.Bound(subject.Read)(k) + bounds.Tend(k) })}
					p.Do(op, func() { o.aside(last, subject.Read) })
				}
				for range 2 {
					steps = [...]int{o.do(p, first, subject.Write).Steps(), o.do(p, last, subject.Read).Steps(), o.do(p, last, subject.Read).Steps()}
				}
			})
			return nil
		}
		if err := explore.Replay(scenario, "at", nil); err != nil {
			t.Fatal(err)
		}
		return steps
	}
	fresh := steps(0, false)
	for _, killed := range []bool{false, true} {
		for i, n := range steps(30, killed) {
			if n > fresh[i]+labelWords {
				t.Errorf("killed %v: %s took %d steps, and %d in a new file", killed, []string{"a write", "a read", "a quiet read"}[i], n, fresh[i])
			}
		}
	}
}
