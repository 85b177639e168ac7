//go:build ctsshook

package explore

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"runtime/debug"

	"example.com/ctssnode/shm"
)

// A Process is a coroutine with its own open files and store buffer.
type Process struct {
	ID    int   // counts the calls of [World.Go]
	Life  int   // how many processes with this ID were killed before
	Death int64 // when it was killed, or 0

	world  *World
	body   func(*Process)
	resume func() (struct{}, bool)
	stop   func()
	yield  func(struct{}) bool
	dead   bool // or ended
	fresh  bool // it was chosen to run, and has yet to take a step
	frozen bool // it takes no more steps, and will be killed
	opened int  // how many files

	call      call      // that it is about to make
	pending   shm.Step  // the kind of step that this is
	word      *shm.Word // and its word
	quiet     bool      // it did nothing that another could notice, since the last chance to preempt it
	buffer    []posted
	undrained []*Op // that ended with posts in the buffer
	copying   copying
	op        *Op
	cancel    context.CancelFunc // of a wait that the scheduler may cancel

	until    func() bool // nil unless it is waiting
	then     func()      // if set, the kernel's last part in the wait
	waitsIn  call
	patience patience
	since    int
	futex    *shm.Word // that it sleeps on
	woken    bool
}

// A patience says when a wait ends by itself. Less patient ones end first.
type patience uint8

const (
	poll     patience = iota // when no one can run
	backstop                 // the same, if the world has Backstops
	pause                    // the same
	forever
)

func (p *Process) start() {
	p.fresh = true
	p.resume, p.stop = iter.Pull(func(yield func(struct{}) bool) {
		defer func() {
			if cause := recover(); cause != nil && cause != (unwind{}) && p.world.err == nil {
				p.world.err = fmt.Errorf("process %d panicked: %v\n%s", p.ID, cause, debug.Stack())
			}
		}()
		growStack(0)
		p.yield = yield
		if p.body(p); p.world.stepwise {
			p.propose(call{verb: exits})
		} else if len(p.buffer) > 0 {
			p.step(call{verb: exits}, shm.Load, nil) // others may run before its last posts drain
		}
	})
}

// growStack has the stack grow once while it is shallow. Otherwise it is copied
// several times from deep down, which takes a quarter of a short run.
//
//go:noinline
func growStack(i int) byte {
	var room [10 << 10]byte
	return room[i]
}

func (p *Process) alive() bool { return !p.dead }

func (p *Process) canRun() bool { return !p.dead && (p.until == nil || p.until()) }

// Ready ends the part of the body that runs alone. It does nothing in a process
// that replaces a killed one, which is scheduled from its start.
func (p *Process) Ready() {
	if !p.world.scheduled {
		p.drain(len(p.buffer))
		p.call = call{verb: resumes}
		p.park()
		p.fresh = true
	}
}

func (p *Process) park() {
	if !p.yield(struct{}{}) {
		panic(unwind{})
	}
}

// propose gives the scheduler its chance before a call.
func (p *Process) propose(c call) {
	w := p.world
	if p.dead { // this is a deferred call
		panic(unwind{})
	}
	if p.call = c; w.scheduled && (!p.fresh || w.stepwise) {
		if m := w.decide(p); m != (move{run, p.ID}) {
			w.next = m
			p.park()
		}
	}
	p.fresh = false
}

// step proposes a call, and then counts it as a step.
func (p *Process) step(c call, s shm.Step, word *shm.Word) {
	w := p.world
	p.pending, p.word = s, word
	if p.propose(c); w.scheduled {
		w.chooser.took(w, p)
	}
	if w.steps++; w.steps > mostSteps {
		w.Fail(errors.New("livelock: the run does not end"))
	}
	if p.op != nil {
		p.op.count(p, s)
	}
	p.strike(s)
	if w.OnStep != nil {
		w.OnStep(p, s, word)
	}
}

// wait blocks until a condition holds, or the patience runs out.
func (p *Process) wait(patience patience, until func() bool) {
	w := p.world
	if !w.stepwise && until() {
		p.endWait()
		return
	}
	w.log(p, "waits")
	w.waits++
	p.call, p.until, p.waitsIn, p.patience, p.since = call{verb: resumes}, until, p.call, patience, w.waits
	if p.timed() {
		w.touch(write, timers, only(0))
	}
	p.park()
	p.fresh = true
}

func (p *Process) endWait() {
	if p.then != nil {
		p.then()
	}
	p.until, p.then = nil, nil
}

// timed reports whether the process is in a wait that can end by itself.
func (p *Process) timed() bool {
	return p.alive() && p.until != nil && p.patience != forever && (p.patience != backstop || p.world.Backstops)
}

// Await blocks until a condition of the scenario holds.
func (p *Process) Await(condition func() bool) {
	if p.world.stepwise {
		p.world.Fail(errors.New("explore: under All, processes share nothing but the file; use Pause"))
	}
	p.call = call{verb: awaits}
	p.wait(forever, condition)
}

// Pause blocks until all others have ended or are asleep.
func (p *Process) Pause() {
	if p.call = (call{verb: pauses}); p.world.stepwise {
		p.propose(p.call)
	}
	p.wait(pause, func() bool { return false })
}

// Cancellable returns a context that the scheduler may cancel at any step until
// the operation under way ends.
func (p *Process) Cancellable() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	if p.cancel = cancel; p.world.stepwise {
		return cancelledOnSight{ctx, p}
	}
	return ctx
}

// A process that is not waiting cannot tell a cancellation from one that comes just
// as it next asks. So [All] cancels only there, and in waits.
type cancelledOnSight struct {
	context.Context
	p *Process
}

func (c cancelledOnSight) Err() error {
	if p := c.p; p.cancel != nil && p.world.Choose(2) == 1 {
		p.cancelWait()
	}
	return c.Context.Err()
}

func (p *Process) cancelWait() {
	p.world.log(p, "is cancelled")
	p.op.Cancelled = p.world.Now()
	p.cancel()
	p.cancel = nil
}

// halt unwinds the coroutine. Its deferred calls run, but their first step panics.
func (p *Process) halt() {
	w, before := p.world, p.world.running
	p.dead, w.running = true, p
	p.stop()
	w.running = before
}

// retire ends a process's part in the schedule. If its body returned, it is idle
// and keeps its files: closing them would wake sleepers that it forgot to wake.
func (p *Process) retire() {
	p.dead, p.copying, p.futex, p.cancel = true, copying{}, nil, nil
	p.drain(len(p.buffer))
}

func (p *Process) freeze() { p.frozen, p.until, p.then, p.futex = true, nil, nil, nil }

// die is the kernel's part in a kill.
func (p *Process) die() {
	p.world.close(func(f *file) bool { return f.owner == p })
	p.retire()
	if p.Death = p.world.Now(); p.op != nil {
		p.op.Killed, p.op.End = true, p.Death
	}
}

// kill ends the process and starts its successor.
func (p *Process) kill() {
	p.halt()
	p.die()
	successor := &Process{ID: p.ID, Life: p.Life + 1, world: p.world, body: p.body}
	p.world.processes[p.ID] = successor
	successor.start()
}
