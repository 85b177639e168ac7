//go:build ctsshook

package model

import (
	"context"
	"errors"
	"math"

	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/tests/subject"
)

// An object is a timestamp system or a register in one world, with its history.
type object struct {
	subject.Subject
	gauge
	slots   int
	tight   bool                    // a joiner may find every slot taken for a moment
	faulted map[subject.Handle]bool // it must take over its slot before it goes on
	calls   []*subject.Call
	ops     []*explore.Op // one for each call
	callers map[int][]int // if set, the indices of each process's calls, which then alone decide its values

	seen         check.Value // by the last call to end, and so what the next swap expects
	cancellable  bool        // the scheduler may cancel calls that take a context
	rounds       int         // if set, such calls are cancelled once they have looked at the context so often
	noSuccessors bool        // the killed are not replaced
}

func newObject(w *explore.World, s subject.Subject, processes int) *object {
	return &object{Subject: s, gauge: gauge{world: w}, slots: processes + 2, faulted: map[subject.Handle]bool{}}
}

// Actions on the handle itself.
const (
	rejoin subject.Action = 'o' // close it and open another
	leave  subject.Action = 'x' // close it, and open another only for the next action
)

// join opens a handle. Once the region exists, that must not wait for anyone.
func (o *object) join(p *explore.Process) (h subject.Handle) {
	op := &explore.Op{Name: "Open"}
	if len(o.calls) > 0 && !o.tight {
		op.Bound = func() int { return math.MaxInt }
	}
	p.Do(op, func() {
		var err error
		h, err = o.Open(path, o.slots)
		o.world.Must(err)
	})
	return h
}

var actionNames = [...]string{subject.Write: "Label or Write", subject.Read: "Scan or Read", subject.Latest: "Latest or Read",
	subject.Swap: "CompareAndSwap", subject.Update: "Update", subject.Propose: "Propose"}

// do makes and records one call, within its step bound.
func (o *object) do(p *explore.Process, h subject.Handle, a subject.Action) *explore.Op {
	call := &subject.Call{Action: a, Slot: h.Slot()}
	if call.Action.Changes() {
		call.Value = check.Value(len(o.calls) + 1)
	}
	if o.callers != nil {
		if o.callers[p.ID] = append(o.callers[p.ID], len(o.calls)); call.Action.Changes() {
			call.Value = check.Value(100*p.ID + len(o.callers[p.ID]))
		}
	}
	if call.Action == subject.Swap {
		call.Old = o.seen
	}
	if o.cancellable && call.Action.Changes() && call.Action != subject.Write {
		call.Context = p.Cancellable()
	} else if o.rounds > 0 {
		call.Context = &countdown{context.Background(), o.rounds}
	}
	op := &explore.Op{Name: actionNames[call.Action], Bound: o.bound(o.Bound(call.Action)), Fallible: true}
	if o.faulted[h] && op.Bound != nil {
		op.Bound = func() int { return math.MaxInt }
	}
	o.calls, o.ops = append(o.calls, call), append(o.ops, op)
	var err error
	p.Do(op, func() { err = h.Do(call) })
	o.faulted[h] = op.Faulted != 0
	if errors.Is(err, explore.ErrFault) || (op.Cancelled != 0 || o.rounds > 0) && errors.Is(err, context.Canceled) {
		op.Killed = true // to the history, that is a death
	} else if o.world.Must(err); !call.Refused && (o.callers == nil || a == subject.Write) {
		o.seen = call.Value
	}
	return op
}

// A role is what one process does.
type role struct {
	warmUp string // runs alone, process by process
	script string // a successor goes on after the action in which its predecessor died
	late   bool   // it joins only once the others have started
}

func (o *object) cast(r role) {
	o.world.Go(func(p *explore.Process) {
		if p.Life > 0 && o.noSuccessors {
			return
		} else if r.late {
			p.Ready()
		}
		h := o.join(p)
		o.perform(p, &h, &r.warmUp)
		p.Ready()
		o.perform(p, &h, &r.script)
	})
}

func (o *object) perform(p *explore.Process, h *subject.Handle, script *string) {
	for *script != "" {
		a := subject.Action((*script)[0])
		if *h == nil {
			*h = o.join(p)
		}
		switch *script = (*script)[1:]; a {
		case rejoin:
			o.world.Must((*h).Close())
			*h = o.join(p)
		case leave:
			o.world.Must((*h).Close())
			*h = nil
		default:
			o.do(p, *h, a)
		}
	}
}

// judge has a newcomer read what is left, and checks the history.
func (o *object) judge() error {
	if !o.tight {
		o.cast(role{warmUp: "rl"})
	}
	var began []*subject.Call
	for i, call := range o.calls {
		if op := o.ops[i]; op.Begin != 0 {
			call.Span, call.Killed = check.Span{Begin: op.Begin, End: op.End}, op.Killed
			began = append(began, call)
		}
	}
	return o.Judge(began)
}
