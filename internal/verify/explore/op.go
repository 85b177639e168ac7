//go:build ctsshook

package explore

import (
	"fmt"

	"example.com/ctssnode/shm"
)

// An Op records one call by a process. Its span is as tight as can be: from its
// first step to its last, or to its death. A Post may still be in the store
// buffer when it ends, as on real hardware.
type Op struct {
	Name       string
	Begin, End int64 // Begin is 0 if it was killed before its first step
	Drained    int64 // when its last Post left the buffer, if that was after End
	Killed     bool
	Cancelled  int64 // when the scheduler cancelled it, or 0

	Fallible bool  // the scheduler may make it fault
	Faulted  int64 // when it first did, or 0
	doomed   bool  // its next access faults

	Loads, Stores int // a Post is a store
	Syscalls      int

	// Bound, if set, makes it wait-free: the run fails as soon as it waits, or makes
	// more loads and stores than Bound returns. The result may grow over time.
	Bound   func() int
	allowed int
}

// Steps returns how many loads and stores the operation has made.
func (op *Op) Steps() int { return op.Loads + op.Stores }

// Do runs call as the operation op.
func (p *Process) Do(op *Op, call func()) {
	p.op = op
	p.world.log(p, "calls "+op.Name)
	call()
	if op.End = p.world.tick(ending); op.Begin == 0 {
		op.Begin = op.End
	}
	if p.op, p.cancel = nil, nil; len(p.buffer) > 0 {
		p.undrained = append(p.undrained, op)
	}
}

func (op *Op) count(p *Process, s shm.Step) {
	if op.Begin == 0 {
		op.Begin = p.world.tick(beginning)
	}
	switch s {
	case shm.Load:
		op.Loads++
	case shm.Store, shm.Post:
		op.Stores++
	case shm.Syscall:
		op.Syscalls++
	}
	if op.Bound != nil && op.Steps() > op.allowed {
		p.world.Aside(func() { op.allowed = op.Bound() })
		if op.Steps() > op.allowed {
			p.world.Fail(fmt.Errorf("step bound exceeded: %s of process %d took more than %d loads and stores",
				op.Name, p.ID, op.allowed))
		}
	}
}

// mayWait fails the run if a wait-free operation is about to wait.
func (p *Process) mayWait() {
	if p.op != nil && p.op.Bound != nil {
		p.world.Fail(fmt.Errorf("step bound exceeded: %s of process %d waits for another", p.op.Name, p.ID))
	}
}

// Aside runs f outside all processes, so that it takes no steps.
func (w *World) Aside(f func()) {
	running, effects := w.running, w.effects
	w.running, w.effects = nil, nil
	f()
	w.running, w.effects = running, effects
}

func (p *Process) betweenOps() bool { return p.op != nil && p.op.Begin == 0 }
