package mrmw

import (
	"slices"

	"example.com/ctssnode/apps/mrmw/internal/labeled"
	"example.com/ctssnode/apps/mrmw/internal/shooting"
	"example.com/ctssnode/apps/mrmw/internal/unbounded"
	"example.com/ctssnode/ctss/construction"
	"example.com/ctssnode/layout"
)

// An algorithm is one participant's end of a register. It is not safe for
// concurrent use.
type algorithm interface {
	// Read appends the value to dst, or reports that there is none.
	Read(dst []byte) (value []byte, written bool, err error)
}

// A writer is an algorithm whose writes are wait-free, which all but [Consensus] are.
type writer interface {
	// Write publishes value, which fits the region. It does so with a Store, whose fence
	// keeps a waiter from being overlooked; see wait.go.
	Write(value []byte) error
}

// A recorder is an algorithm that can list the words which show that its last read is
// still current. The next read then loads only those.
type recorder interface {
	// RecordReads fills an empty read set, or leaves it so.
	RecordReads(*layout.ReadSet)
}

// recorderOf returns nil if an algorithm has none.
func recorderOf(a algorithm) recorder {
	register, _ := a.(labeled.Register)
	r, _ := register.System.(recorder)
	return r
}

// A direct algorithm lays out its own cells. Each of the others is the register of
// package labeled, on the timestamp system of that name.
type direct struct {
	name   layout.Algorithm
	budget layout.Budget
	shape  func(layout.Params) layout.Shape
	take   func(*layout.Cells) (algorithm, error)
}

var directs = []direct{
	{"li-vitanyi", matrixBudget(2 << 10), shooting.MatrixShape, asAlgorithm(shooting.TakeMatrix)},
	{"li-vitanyi-multireader", layout.FullBudget, shooting.MultiReaderShape, asAlgorithm(shooting.TakeMultiReader)},
	{"li-vitanyi-singlewriter", matrixBudget(2 << 10), shooting.MatrixShape, asAlgorithm(shooting.TakeSingleWriter)},
	{"vitanyi-awerbuch", matrixBudget(layout.DefaultMaxValue), unbounded.Shape, asAlgorithm(unbounded.Take)},
	{Consensus, consensusBudget, consensusShape, asAlgorithm(takeConsensus)},
}

// observers has the algorithms that a [Reader] can read.
var observers = map[layout.Algorithm]func(*layout.Cells) construction.Observer{
	"gls":     construction.ObserveGLS,
	Consensus: observeConsensus,
}

// matrixBudget is that of an algorithm that keeps copies of the value for each
// pair of slots.
func matrixBudget(maxValue int) layout.Budget {
	return layout.Budget{Slots: layout.DefaultSlots, MostSlots: layout.DefaultSlots,
		MaxValue: maxValue, MostMaxValue: 1 << 20}
}

func asAlgorithm[A algorithm](take func(*layout.Cells) (A, error)) func(*layout.Cells) (algorithm, error) {
	return func(cells *layout.Cells) (algorithm, error) { return take(cells) }
}

// Algorithms lists the constructions of a register, the default first.
func Algorithms() []string {
	names := construction.Names()
	for _, d := range directs {
		names = append(names, string(d.name))
	}
	return names
}

func findDirect(name layout.Algorithm) *direct {
	for i := range directs {
		if directs[i].name == name {
			return &directs[i]
		}
	}
	return nil
}

func format(p layout.Params) (_ layout.Params, shape layout.Shape, err error) {
	if d := findDirect(p.Algorithm); d != nil {
		if p, err = p.Within(d.budget); err == nil {
			shape = d.shape(p)
		}
	} else if p.Algorithm == "" || slices.Contains(construction.Names(), string(p.Algorithm)) {
		p, shape, err = construction.Format(p)
	} else {
		err = p.UnknownAlgorithm(Algorithms())
	}
	shape.SlotWords += futexWords
	return p, shape, err
}

func takeAlgorithm(cells *layout.Cells) (algorithm, error) {
	if d := findDirect(cells.Params().Algorithm); d != nil {
		return d.take(cells)
	}
	return labeled.Take(cells)
}
