//go:build ctsshook

package explore

// An agent takes turns one after another: it is a process, or a process's store buffer.
type agent uint8

const noAgent agent = 2 * mostProcesses

func selfOf(p *Process) agent { return agent(2 * p.ID) }

func bufferOf(p *Process) agent { return agent(2*p.ID + 1) }

func (m move) agent() agent { return agent(2*m.target) + agent(bit(m.action == drain)) }

// An offer is what an agent can do in some state.
type offer struct {
	turns  []turn
	due    bool     // it does not stop here for good: not all its turns are deaths and cancellations
	guard  []access // what its wait depends on
	awaits agent    // that must move before it is due, or noAgent
}

// offer fills in what a process and its buffer can do.
//
// Each post is drained by a turn of its own, so a fence is due only once the buffer is
// empty. A kill is two turns, a freeze that no one can notice and then the death. So
// the death can come at any later time without being tried at each.
func (r *replica) offer(p *Process, self, buffer *offer, reduced bool) {
	*self = offer{turns: self.turns[:0], guard: self.guard[:0], awaits: noAgent}
	*buffer = offer{turns: buffer.turns[:0], awaits: selfOf(p)}
	if len(p.buffer) > 0 {
		buffer.add(drain, p, 1)
		buffer.due, buffer.awaits = true, noAgent
	}
	if p.dead {
		return
	}
	plan, deaths := r.planOf(p), r.Deaths
	for _, other := range r.processes {
		deaths -= int(bit(other.frozen))
		if len(other.buffer) > 0 && (plan.call.verb.settles() || other == p && plan.call.verb.fences()) {
			self.awaits = bufferOf(other)
		}
	}
	r.effects.forget()
	self.due = p.canRun() && self.awaits == noAgent
	self.guard = append(self.guard, r.effects.touched...)
	switch {
	case !self.due:
	case p.frozen:
		self.add(kill, p, 1)
	case plan.call.verb == chooses:
		self.add(run, p, int(plan.call.at))
	default:
		self.add(run, p, 1)
	}
	if deaths > 0 && (plan.acted || !reduced) && !p.frozen {
		self.add(freeze, p, 1)
	}
	if plan.cancellable && p.until != nil {
		self.add(cancel, p, 1)
	}
}

func (o *offer) add(a action, p *Process, numbers int) {
	for n := range numbers {
		o.turns = append(o.turns, turn{move: move{a, p.ID}, number: n})
	}
}
