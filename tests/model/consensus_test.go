//go:build ctsshook

package model

import (
	"errors"
	"fmt"
	"testing"

	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

// The tests of every register cover the writes and reads of consensus. These add
// its swaps, updates and proposals. The judge finds an update that is lost or
// doubled, and one that took effect although its error said that it had not.

func TestConsensusEverySchedule(t *testing.T) {
	plays := []struct {
		name           string
		deaths, faults int
		cancellable    bool
		roles          []role
	}{
		{name: "election", deaths: 1, roles: []role{{script: "pp"}, {script: "p"}}},
		{name: "updates", roles: []role{{warmUp: "u", script: "uu"}, {script: "ur"}}},
		{name: "swaps", roles: []role{{warmUp: "u", script: "s"}, {script: "s"}, {script: "r"}}},
		{name: "takeover", deaths: 1, roles: []role{{warmUp: "u", script: "uw"}, {script: "u"}}},
		{name: "fault", faults: 1, roles: []role{{warmUp: "u", script: "uu"}, {script: "u"}}},
		{name: "cancel", cancellable: true, roles: []role{{warmUp: "u", script: "uu"}, {script: "u"}}},
	}
	for _, play := range plays {
		scenario := func(w *explore.World) error {
			o := newObject(w, subject.Consensus, len(play.roles))
			for _, r := range play.roles {
				o.cast(r)
			}
			w.Deaths, w.Faults, o.cancellable = play.deaths, play.faults, play.cancellable
			w.Run()
			return o.judge()
		}
		t.Run(play.name, func(t *testing.T) {
			// A second deviation fits this budget in the short plays, and in a long run in all.
			search(t, scenario, func() (explore.Coverage, error) {
				return explore.Exhaust(scenario, 1, budget(subject.Consensus, 3000))
			})
		})
	}
}

// A newcomer that took its predecessor's done bit for its own would report a write
// that never happened. That takes a death and then a preemption, so here the death
// is part of the set-up: an update breaks off at one of its stores, and its handle
// is closed.
func TestANewcomerSettles(t *testing.T) {
	exhaust(t, subject.Consensus, func(w *explore.World) error {
		o := newObject(w, subject.Consensus, 2)
		stores := 1 + w.Choose(4)
		w.OnStep = func(_ *explore.Process, step shm.Step, _ *shm.Word) {
			if step == shm.Store && len(o.ops) == 2 && o.ops[1].End == 0 {
				if stores--; stores == 0 {
					panic(breakOff{})
				}
			}
		}
		o.cast(role{warmUp: "uuo", script: "w"})
		o.cast(role{script: "u"})
		w.Run()
		return o.judge()
	})
}

// A breakOff is a panic that package shm takes for a fault.
type breakOff struct{}

func (breakOff) Addr() uintptr { return 0 }
func (breakOff) Unwrap() error { return explore.ErrFault }

func TestConsensusRandomSchedules(t *testing.T) {
	var harmless, unknown int
	sample(t, budget(subject.Consensus, 6000), func(w *explore.World) error {
		processes, length := oneOf(w, 2, 2, 3, 3, 4, 5, 8), oneOf(w, 3, 10, 30, 100)
		o := newObject(w, subject.Consensus, processes)
		if o.tight = w.Choose(4) == 0; o.tight {
			o.slots = processes
		}
		w.OnDisk = w.Choose(4) == 0
		for range processes {
			mix := oneOf(w, "u", "uuur", "rs", "rrrru", "pw", "uuuusswprro")
			script := make([]byte, length)
			for i := range script {
				script[i] = mix[w.Choose(len(mix))]
			}
			o.cast(role{script: string(script), late: w.Choose(3) == 0})
		}
		w.Deaths, w.Faults, w.FullDisk = oneOf(w, 0, 3, length), oneOf(w, 0, 0, 3, length), w.Choose(2) == 1
		o.cancellable = w.Choose(3) == 0
		w.Run()
		for i, c := range o.calls {
			if op := o.ops[i]; op.Cancelled != 0 && op.Killed && c.Harmless {
				harmless++
			} else if op.Cancelled != 0 && op.Killed {
				unknown++
			}
		}
		return o.judge()
	})
	if t.Logf("%d cancelled calls changed nothing, and %d may have", harmless, unknown); harness.Long() && min(harmless, unknown) == 0 {
		t.Error("one of the two endings of a cancelled call was never met")
	}
}

// With all 64 slots in use, labels take many words and every done bit is used.
func TestConsensusWithAllSlots(t *testing.T) {
	harness.SkipIfShort(t)
	sample(t, budget(subject.Consensus, 500), func(w *explore.World) error {
		const slots = 64
		o := newObject(w, subject.Consensus, slots)
		o.slots, o.tight = slots, true
		for id := range slots {
			r := role{warmUp: "u", script: "u"}
			if id < 2 || id >= slots-3 {
				r.script = "uuruuruu"
			}
			o.cast(r)
		}
		w.Deaths = 3
		w.Run()
		return o.judge()
	})
}

func TestAnUncontendedUpdateMakesNoSystemCall(t *testing.T) {
	err := explore.Replay(func(w *explore.World) error {
		o := newObject(w, subject.Consensus, 2)
		w.Go(func(p *explore.Process) {
			handles := []subject.Handle{o.join(p), o.join(p)}
			const warmUp = 16 // buffers get their storage when first used
			for i := range 100 {
				if op := o.do(p, handles[i/4%2], subject.Update); i >= warmUp && op.Syscalls != 0 {
					w.Fail(fmt.Errorf("update %d made %d system calls", i, op.Syscalls))
				} else if i == 0 && op.Syscalls == 0 {
					w.Fail(errors.New("not even the first update made one, so they are not counted"))
				}
			}
		})
		return o.judge()
	}, "at", nil)
	if err != nil {
		t.Fatal(err)
	}
}

// The docs warn of this, and the judge allows for it.
func TestAKilledUpdateCanTakeEffectLate(t *testing.T) {
	errLate := errors.New("the value changed after the kill")
	_, err := explore.Exhaust(func(w *explore.World) error {
		o := newObject(w, subject.Consensus, 1)
		o.cast(role{warmUp: "u", script: "u"})
		w.Deaths = 1
		w.Run()
		o.cast(role{warmUp: "ru"})
		read, update := o.calls[len(o.calls)-2], o.calls[len(o.calls)-1]
		if w.Must(o.judge()); update.Old != read.Value {
			return errLate
		}
		return nil
	}, 1, 0)
	if !errors.Is(err, errLate) {
		t.Fatalf("got %v, want %v", err, errLate)
	}
}
