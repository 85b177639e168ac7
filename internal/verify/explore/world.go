//go:build ctsshook

package explore

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.com/ctssnode/shm"
)

// A Scenario sets up processes, calls [World.Run] and judges what they did. All
// that varies between its runs must come from the world.
type Scenario func(w *World) error

// A World is one run of a scenario. Code outside its processes may use the file
// too, and takes no steps in doing so.
type World struct {
	// Deaths is how many more processes the scheduler may kill.
	Deaths int
	// Faults is how many more times the scheduler may make an access of a fallible
	// operation fault. With FullDisk, so do all its later stores.
	Faults   int
	FullDisk bool
	// Backstops lets a Sleep time out when nothing else can happen. Without it, a
	// lost wake-up is a deadlock.
	Backstops bool
	// EndsAsleep lets the run end, and not fail, when all who are left wait for ever.
	EndsAsleep bool
	// OnDisk makes the file say that it does not live in memory only.
	OnDisk bool
	// Outcome is needed by [All]. It describes all that the scenario has kept of the
	// processes with an ID. Of a time it says only whether it is set.
	Outcome func(id int) string
	// OnStep, if set, sees each step of a process as it is taken. The word is nil
	// for a copy or a system call.
	OnStep func(p *Process, step shm.Step, word *shm.Word)
	// OnWake, if set, sees each sleeper that a process wakes.
	OnWake func(waker, sleeper *Process)
	// AtRest, if set, is called whenever no process can run or is about to poll.
	AtRest func()

	chooser   chooser
	disk      *disk
	files     []*file
	processes []*Process
	running   *Process // the one whose code is executing, or nil
	scheduled bool     // Run is under way
	next      move     // what the process that just yielded was told
	clock     int64
	steps     int
	waits     int
	stepwise  bool     // the run is one of All's: see follower
	effects   *effects // of the move under way, if anyone asks
	err       error
	trace     io.Writer
}

// mostSteps ends a run that goes round in circles.
const mostSteps = 20_000_000

// play runs a scenario once, and returns how many steps it took.
func play(s Scenario, c chooser, trace io.Writer) (steps int, err error) {
	w := &World{chooser: c, disk: blankDisk(), trace: trace}
	shm.OpenInstead, shm.MachineInstead = w.open, machine{w}
	defer func() {
		for _, p := range w.processes {
			p.halt()
		}
		shm.OpenInstead, shm.MachineInstead = nil, nil
		if cause := recover(); cause != nil && cause != (unwind{}) {
			panic(cause)
		}
		if steps = w.steps; w.err != nil {
			err = w.err
		}
	}()
	return 0, s(w)
}

// unwind is the panic that ends a dead process, or a scenario that has failed.
type unwind struct{}

// Fail ends the run with an error. It does not return.
func (w *World) Fail(err error) {
	if w.err == nil {
		w.err = err
	}
	if w.running != nil {
		w.running.dead = true
	}
	panic(unwind{})
}

// Must fails the run unless err is nil.
func (w *World) Must(err error) {
	if err != nil {
		w.Fail(err)
	}
}

// Now returns a time that is later than all before it.
func (w *World) Now() int64 { return w.tick(instant) }

// Choose returns a number below n. It is part of the schedule: Exhaust and All try each.
func (w *World) Choose(n int) int {
	if w.stepwise && w.running != nil {
		w.running.propose(call{verb: chooses, at: int64(n)})
	} else if _, follows := w.chooser.(*follower); follows {
		w.Fail(errors.New("explore: under All, only a process that is ready may choose"))
	}
	return w.chooser.pick(n)
}

// Go adds a process and runs its body alone, up to [Process.Ready] or its end.
// Each time that the scheduler kills it, a new process runs the body again.
func (w *World) Go(body func(p *Process)) {
	p := &Process{ID: len(w.processes), world: w, body: body}
	w.processes = append(w.processes, p)
	p.start()
	if w.resume(p); p.until != nil {
		w.Fail(fmt.Errorf("deadlock: process %d %s although it runs alone", p.ID, p.waitsIn.verb))
	}
}

// Run schedules the processes until all have ended.
func (w *World) Run() {
	w.scheduled = true
	_, w.stepwise = w.chooser.(*follower)
	var last *Process
	for w.anyAlive() {
		m := w.next
		if w.next = (move{}); m.action == undecided {
			m = w.decide(last)
		}
		if last = w.processes[m.target]; m.action == undecided {
			break
		} else if m.action == kill {
			w.Deaths--
			w.log(last, "is killed")
			last.kill()
			last = nil
		} else if w.resume(last); !last.canRun() {
			last = nil
		}
	}
	w.scheduled, w.stepwise = false, false
}

func (w *World) anyAlive() bool { return slices.ContainsFunc(w.processes, (*Process).alive) }

func (w *World) resume(p *Process) {
	w.running = p
	p.endWait()
	_, more := p.resume()
	if w.running = nil; w.err != nil {
		panic(unwind{})
	}
	if !more {
		p.retire()
	}
}

// decide returns whom to run or kill. The current process is the one that would
// go on by itself, if any.
func (w *World) decide(current *Process) move {
	for {
		if current == nil && !w.stepwise && !slices.ContainsFunc(w.processes, (*Process).canRun) {
			w.passTime()
		}
		if !w.anyAlive() {
			return move{}
		}
		m := w.chooser.choose(w, current)
		switch p := w.processes[m.target]; m.action {
		case drain:
			p.drain(1)
		case cancel:
			p.cancelWait()
		case fault:
			w.Faults--
			p.op.doomed = true
		case freeze:
			p.freeze()
		case pass:
			w.passTime()
		default:
			return m
		}
	}
}

// passTime lets some process run when all are waiting: buffers drain, and then
// the shortest kind of time-out ends for whoever has waited longest.
func (w *World) passTime() {
	if w.drainAll(); slices.ContainsFunc(w.processes, (*Process).canRun) {
		return
	}
	var first *Process
	var stuck []string
	for _, p := range w.processes {
		if !p.alive() {
			continue
		}
		stuck = append(stuck, fmt.Sprintf("process %d %s", p.ID, p.waitsIn.verb))
		if !p.timed() {
			continue
		}
		if first == nil || p.patience < first.patience || p.patience == first.patience && p.since < first.since {
			first = p
		}
	}
	if w.AtRest != nil && (first == nil || first.patience != poll) {
		w.AtRest()
	}
	switch {
	case first != nil:
		first.until = nil
	case !w.EndsAsleep:
		w.Fail(errors.New("deadlock: " + strings.Join(stuck, ", ")))
	default:
		for _, p := range w.processes {
			p.retire()
		}
	}
}

func (w *World) drainAll() {
	for _, p := range w.processes {
		p.drain(len(p.buffer))
	}
}

// Kill kills a process that has reached [Process.Ready], before the run.
func (w *World) Kill(id int) { w.processes[id].kill() }
