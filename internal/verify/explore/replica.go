//go:build ctsshook

package explore

import (
	"context"
	"errors"
	"slices"

	"example.com/ctssnode/shm"
)

// A replica is a world whose processes have histories in place of code. It has the same
// stand-in machine as a run, but it can go back, and it is much faster.
type replica struct {
	*World
	*learner
	namer
	state  state
	path   path           // that led here
	rested map[state]bool // those that AtRest has seen, with outcomes for histories
}

// newReplica copies the world of a learner's scenario as its run begins.
func newReplica(l *learner) (*replica, error) {
	if err := l.follow(nil); err != nil {
		return nil, err
	}
	w := l.run
	if w == nil || w.Outcome == nil || !w.disk.exists || w.Faults > 0 || len(w.processes) > mostProcesses {
		return nil, errors.New("explore: All needs a run of one to four processes, with a file and an Outcome, and without Faults")
	}
	d := *w.disk
	d.words, d.backed, d.used = slices.Clone(d.words), slices.Clone(d.backed), slices.Clone(d.used)
	r := &replica{World: &World{Deaths: w.Deaths, Backstops: w.Backstops, EndsAsleep: w.EndsAsleep, disk: &d,
		stepwise: true, effects: new(effects)},
		learner: l, namer: namer{first: slices.Clone(d.words), pokes: map[poke]name{}}, rested: map[state]bool{}}
	if w.AtRest != nil {
		r.AtRest = r.judgeRest
	}
	for id, p := range w.processes {
		r.processes = append(r.processes, new(Process))
		r.start(id, p.Life, plan{outcome: l.texts.name(w.Outcome(id)), acted: true})
		r.processes[id].dead, r.processes[id].opened = p.dead, p.opened
	}
	for _, f := range w.files {
		twin := &file{world: r.World, number: f.number, locks: slices.Clone(f.locks)}
		if r.files = append(r.files, twin); f.owner != nil {
			twin.owner = r.processes[f.owner.ID]
		}
	}
	r.state.memory, r.state.kernel, r.state.times = r.nameMemory(r.disk), r.nameKernel(r.World), r.times.name(times{})
	return r, nil
}

func (r *replica) start(id, life int, first plan) {
	p := r.processes[id]
	*p = Process{ID: id, Life: life, world: r.World, yield: func(struct{}) bool { return true }}
	r.state.histories[id] = r.root(p, first)
}

func (r *replica) planOf(p *Process) *plan { return r.plan(r.state.histories[p.ID]) }

// take takes a turn, and leaves its effects.
func (r *replica) take(t turn) {
	r.effects.forget()
	t.plan = r.vertices[r.state.histories[t.target]].plan
	r.path, r.steps = append(r.path, t), 0
	p, undo, spans := r.processes[t.target], len(r.effects.undo), len(r.disk.used)
	was := r.planOf(p)
	switch t.action {
	case drain:
		p.drain(1)
	case freeze:
		p.freeze()
		r.state.histories[p.ID] = r.root(p, plan{call: call{verb: exits}, outcome: was.outcome})
	case kill:
		r.Deaths--
		p.die()
		r.start(p.ID, p.Life+1, plan{outcome: was.outcome})
	case pass:
		r.passTime()
	case cancel:
		r.reveal(0) // whereas to resume reveals nothing
		r.advance(p)
	case run:
		r.running = p
		p.repeat(&was.call, r.contextOf)
		if r.running = nil; was.call.verb == chooses {
			r.reveal(uint64(t.number))
		}
		if p.alive() {
			r.advance(p)
		}
	}
	for _, m := range r.effects.ticks {
		r.state.times = r.nameTimes(r.state.times, t.agent(), m)
	}
	if changed := r.effects.undo[undo:]; len(changed) == 1 && len(r.disk.used) == spans {
		r.state.memory = r.namePoked(r.state.memory, r.disk, changed[0].at)
	} else if len(changed) > 0 {
		r.state.memory = r.nameMemory(r.disk)
	}
	if t.action != run || was.call.verb != loads || len(r.effects.ticks) > 0 {
		r.state.kernel = r.nameKernel(r.World)
	}
}

// advance takes a process from the result of its call to its next one.
func (r *replica) advance(p *Process) {
	from, result := r.state.histories[p.ID], r.effects.revealed.in(&r.texts)
	e, known := r.edge(from, result)
	if !known {
		var err error
		e, err = r.learn(r.path, from, result)
		r.Must(err)
	}
	if made := &r.plan(from).call; made.verb == copiesIn {
		copy(shm.Bytes(r.disk.words[made.at:]), r.texts.values[e.copied])
	}
	for _, m := range []moment(r.texts.values[e.ticks]) {
		if r.tick(m); m == ending && len(p.buffer) > 0 {
			p.undrained = append(p.undrained, new(Op))
		}
	}
	r.state.histories[p.ID] = e.to
}

// judgeRest shows the scenario each rest that it can tell from the others.
func (r *replica) judgeRest() {
	seen := r.state
	for id, p := range r.processes {
		seen.histories[id] = history(r.planOf(p).outcome)
	}
	if !r.rested[seen] {
		r.rested[seen] = true
		r.Must(r.follow(r.path))
	}
}

// A planContext is done whenever a process's plan says that it was cancelled.
type planContext struct {
	context.Context
	r *replica
	p *Process
}

func (r *replica) contextOf(p *Process) context.Context {
	return planContext{context.Background(), r, p}
}

var closed = func() chan struct{} { c := make(chan struct{}); close(c); return c }()

func (c planContext) Done() <-chan struct{} {
	if c.r.planOf(c.p).cancelled {
		return closed
	}
	return nil
}

// A checkpoint is a point to go back to. It shares the elements of buffers, locks and spans,
// which are never overwritten.
type checkpoint struct {
	state              state
	deaths, path, undo int
	disk               disk
	processes          []Process
	files              []*file
	locks              [][]span // of each file
}

func (r *replica) save(m *checkpoint) {
	m.state, m.deaths, m.path, m.undo, m.disk = r.state, r.Deaths, len(r.path), len(r.effects.undo), *r.disk
	m.processes, m.files, m.locks = m.processes[:0], append(m.files[:0], r.files...), m.locks[:0]
	for _, p := range r.processes {
		m.processes = append(m.processes, *p)
	}
	for _, f := range r.files {
		m.locks = append(m.locks, f.locks)
	}
}

func (r *replica) goBack(m *checkpoint) {
	if len(r.path) == m.path {
		return
	}
	for _, c := range slices.Backward(r.effects.undo[m.undo:]) {
		r.disk.words[c.at].Poke(c.value)
		r.disk.backed[c.at] = c.backed
	}
	r.state, r.Deaths, r.path, r.effects.undo, *r.disk = m.state, m.deaths, r.path[:m.path], r.effects.undo[:m.undo], m.disk
	for id, p := range r.processes {
		*p = m.processes[id]
	}
	r.files = append(r.files[:0], m.files...)
	for i, f := range r.files {
		f.locks = m.locks[i]
	}
}
