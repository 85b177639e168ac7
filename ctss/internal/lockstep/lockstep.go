//go:build ctsshook

package lockstep

import (
	"context"
	"encoding/binary"
	"testing"

	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
)

// A System is a construction that publishes a label by a Store to its first word.
type System interface {
	Label(value []byte) error
	Scan(order []int, values [][]byte) ([]int, error)
}

// An Entry names a slot's n-th published labeling, counting from 1.
type Entry struct{ Slot, Number int }

// Number returns the Number of the labeling that wrote a value.
func Number(value []byte) int { return int(binary.LittleEndian.Uint32(value)) }

// A Scan is one that returned. Times count the labelings published so far.
type Scan struct {
	Began, Ended int
	Order        []Entry
}

// A Play is one run of random operations, late joins and deaths.
type Play[S System] struct {
	Shape func(layout.Params) layout.Shape
	Take  func(*layout.Cells) (S, error)
	// OnPublish may look into s, and takes no steps in doing so.
	OnPublish func(s S, e Entry, began int)

	Slots int
	Scans []Scan

	now       int
	published []int          // by slot
	labelings []*labeling[S] // by process: the one under way, if any
}

type labeling[S System] struct {
	system S
	Entry
	began int
	head  *shm.Word
}

// Run chooses the number of slots and plays.
func (p *Play[S]) Run(w *explore.World) {
	processes, length := 2+w.Choose(5), 20<<w.Choose(4)
	p.Slots = processes + w.Choose(2)
	p.published, p.labelings = make([]int, p.Slots), make([]*labeling[S], processes)
	w.OnStep = func(process *explore.Process, step shm.Step, word *shm.Word) {
		if l := p.labelings[process.ID]; l != nil && step == shm.Store && word == l.head {
			w.Aside(func() { p.OnPublish(l.system, l.Entry, l.began) })
			p.published[l.Slot]++
			p.now++
		}
	}
	for range processes {
		left, scanOneIn, late := length, 2+w.Choose(6), w.Choose(2) == 0
		w.Go(func(process *explore.Process) {
			if p.labelings[process.ID] = nil; late {
				process.Ready()
			}
			l := p.join(w)
			for process.Ready(); left > 0; {
				if left--; w.Choose(scanOneIn) == 0 {
					w.Must(p.scan(l.system))
					continue
				}
				l.Number, l.began, p.labelings[process.ID] = p.published[l.Slot]+1, p.now, &l
				w.Must(l.system.Label(binary.LittleEndian.AppendUint32(nil, uint32(l.Number))))
			}
		})
	}
	w.Deaths = w.Choose(3) * length / 4
	w.Run()
}

func (p *Play[S]) join(w *explore.World) (l labeling[S]) {
	options := layout.Options{Params: layout.Params{Kind: layout.CTSS, Algorithm: "lockstep", Slots: p.Slots, MaxValue: 4}}
	format := func(params layout.Params) (layout.Params, layout.Shape, error) { return params, p.Shape(params), nil }
	_, err := layout.Enter(context.Background(), "region", options, format, true, func(cells *layout.Cells) (err error) {
		l.Slot, l.head = cells.Self, cells.At(cells.Self, 0)
		l.system, err = p.Take(cells)
		return err
	})
	w.Must(err)
	return l
}

func (p *Play[S]) scan(s S) error {
	scan, values := Scan{Began: p.now}, make([][]byte, p.Slots)
	order, err := s.Scan(nil, values)
	if err != nil {
		return err
	}
	for _, slot := range order {
		scan.Order = append(scan.Order, Entry{slot, Number(values[slot])})
	}
	scan.Ended = p.now
	p.Scans = append(p.Scans, scan)
	return nil
}

// Sample runs a scenario under random schedules for a number of steps.
func Sample(t *testing.T, steps int, scenario explore.Scenario) {
	t.Helper()
	coverage, err := explore.Random(scenario, 0, harness.Size(steps/20, steps, 30*steps))
	if t.Logf("%+v", coverage); err != nil {
		t.Fatal(err)
	}
}
