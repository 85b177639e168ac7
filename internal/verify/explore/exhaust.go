//go:build ctsshook

package explore

import (
	"errors"
	"fmt"
	"slices"

	"example.com/ctssnode/shm"
)

// Coverage says how much was explored.
type Coverage struct {
	Runs, Steps int
	States      int // that All told apart
	Deviations  int // Exhaust tried every schedule with no more than this many
}

// Exhaust runs a scenario under every schedule with few deviations, after
// Musuvathi and Qadeer, "Iterative Context Bounding for Systematic Testing of
// Multithreaded Programs". A preemption, a kill, a fault, a cancellation, a buffered
// Post and an early drain each count as one. Whom to run when a process ends or waits
// is free, as is [World.Choose].
//
// It allows at least the given number, and then one more at a time while that
// seems to fit a budget of steps. The error, if any, is a [*Failure].
func Exhaust(s Scenario, deviations, budget int) (Coverage, error) {
	e := exhaustion{scenario: s}
	// A sample finds most shared words at once, which saves starting over.
	for seed := range uint64(scouts) {
		if _, err := play(s, scout{newSkew(seed), &e.sharing}, nil); err != nil {
			return e.Coverage, &Failure{fmt.Sprint("seed", seed), err}
		}
	}
	for {
		e.beyond, e.sharing.grew = 0, false
		err := e.visit(nil, e.Deviations)
		if err == nil && e.sharing.grew && e.Deviations > 0 {
			continue // it may have passed over a preemption that matters after all
		}
		if err != nil || e.beyond == 0 || e.Deviations >= deviations && e.Steps+e.beyond*(e.Steps/e.Runs) > budget {
			return e.Coverage, err
		}
		e.Deviations++
	}
}

type exhaustion struct {
	Coverage
	scenario Scenario
	sharing  sharing
	beyond   int // schedules that one more deviation would allow, at least
}

// visit runs a schedule, and then each that extends it within the allowance.
func (e *exhaustion) visit(s schedule, allowance int) error {
	c := &script{rest: s, allowance: allowance, sharing: &e.sharing}
	steps, err := play(e.scenario, c, nil)
	e.Runs, e.Steps, e.beyond = e.Runs+1, e.Steps+steps, e.beyond+c.beyond
	if err == nil && len(c.rest) > 0 {
		err = errDiverged
	}
	if err != nil {
		return &Failure{s.String(), err}
	}
	for _, b := range c.branches {
		if err := e.visit(append(slices.Clip(s), b.deviation), allowance-b.cost); err != nil {
			return err
		}
	}
	return nil
}

var errDiverged = errors.New("the schedule does not fit: the scenario is another one, or is not deterministic")

// A script follows a schedule. From its end on, it notes what else it could do.
type script struct {
	*sharing
	rest      schedule
	decisions int
	allowance int
	branches  []branch
	beyond    int
}

type branch struct {
	deviation
	cost int
}

// scripted begins a decision, and returns the move that the schedule has for it.
func (c *script) scripted() (m move, deviates bool) {
	if c.decisions++; len(c.rest) == 0 || c.rest[0].at != c.decisions {
		return move{}, false
	}
	m, c.rest = c.rest[0].move, c.rest[1:]
	return m, true
}

func (c *script) offer(a action, target, cost int) {
	switch {
	case len(c.rest) > 0:
	case cost > c.allowance:
		c.beyond++
	default:
		c.branches = append(c.branches, branch{deviation{c.decisions, move{a, target}}, cost})
	}
}

func (c *script) choose(w *World, current *Process) move {
	if m, deviates := c.scripted(); deviates {
		if !w.allows(m) {
			w.Fail(errDiverged)
		}
		return m
	}
	usual, preemption := current, 1
	if current == nil {
		usual, preemption = w.processes[slices.IndexFunc(w.processes, (*Process).canRun)], 0
	}
	if len(c.rest) == 0 {
		c.survey(w, usual, preemption)
	}
	return move{run, usual.ID}
}

// survey offers the other moves. It leaves out those that no one could tell from
// the same move a little later.
func (c *script) survey(w *World, usual *Process, preemption int) {
	switches := preemption == 0 || c.worthPreempting(w, usual)
	for _, p := range w.processes {
		if !p.alive() {
			continue
		}
		if p != usual && switches && p.canRun() {
			c.offer(run, p.ID, preemption)
		}
		if p != usual && len(p.buffer) > 0 && c.conflicts(w, usual) {
			c.offer(drain, p.ID, 1)
		}
		if p.cancel != nil && (p == usual && switches || p.until != nil) {
			c.offer(cancel, p.ID, 1)
		}
		if p == usual && p.mayFault() {
			c.offer(fault, p.ID, 1)
		}
		// Loads leave no trace, and others learn of a death only from the kernel.
		beforeEffect := p == usual && (p.pending != shm.Load || p.betweenOps())
		if w.Deaths > 0 && (beforeEffect || preemption == 0 || usual.pending == shm.Syscall) {
			c.offer(kill, p.ID, 1)
		}
	}
}

func (w *World) allows(m move) bool {
	if m.target >= len(w.processes) {
		return false
	}
	p := w.processes[m.target]
	return m.action == run && p.canRun() || (m.action == kill || m.action == freeze) && p.alive() ||
		m.action == pass && !slices.ContainsFunc(w.processes, (*Process).canRun) ||
		m.action == drain && len(p.buffer) > 0 || m.action == cancel && p.cancel != nil || m.action == fault && p.mayFault()
}

func (c *script) delay() bool {
	_, deviates := c.scripted()
	if !deviates {
		c.offer(buffer, 0, 1)
	}
	return deviates
}

func (c *script) pick(n int) int {
	m, deviates := c.scripted()
	for i := 1; i < n && !deviates; i++ {
		c.offer(pick, i, 0)
	}
	return m.target % n
}
