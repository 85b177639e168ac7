// Package dolevshavit is the timestamp system in section 3 of Dolev and Shavit,
// "Bounded Concurrent Time-Stamp Systems Are Constructible".
//
// A labeling is one collect and one write (labeling.go). Labels are reused, so a
// collect alone does not tell their order: a scan holds tournaments over many
// collects (scan.go).
package dolevshavit

import (
	"example.com/ctssnode/ctss/internal/digits"
	"example.com/ctssnode/ctss/internal/labelcell"
	"example.com/ctssnode/layout"
)

// Budget is what the scan can afford. It keeps 8k²⌈log k⌉ labels, and up to k²
// values if every slot labels in every phase.
var Budget = layout.Budget{Slots: mostSlots, MostSlots: mostSlots,
	MaxValue: layout.DefaultMaxValue, MostMaxValue: 64 << 10}

const mostSlots = 64

// A label is a digits.Label that is wide enough for mostSlots.
type label [3]uint64

// A slotLabel is a label with the slot that breaks ties.
type slotLabel struct {
	label label
	slot  int
}

func (a *slotLabel) precedes(b *slotLabel) bool {
	if level, older := digits.Compare(a.label[:], b.label[:]); level != 0 {
		return older
	}
	return a.slot < b.slot
}

// A System is one participant's end of the timestamp system.
type System struct {
	cell  *labelcell.Cell
	cells layout.Cells

	// The first collect of an operation. Those that follow read the same slots.
	labeled []slotLabel
	scan    scan
}

// Shape returns the room that the system needs.
func Shape(p layout.Params) layout.Shape { return labelcell.Shape(p, width(p.Slots)) }

func width(slots int) int { return max(1, digits.Words(slots)) }

// Take takes the system's room from cells, and takes over the own slot.
func Take(cells *layout.Cells) (s *System, err error) {
	s = &System{cells: cells.Take(0), labeled: make([]slotLabel, 0, cells.Slots)}
	s.cell, err = labelcell.Take(cells, width(cells.Slots))
	return s, err
}

// collect reads every slot, and keeps those that have labeled. The others hold
// the paper's initial label, which is below all of these. That goes for a slot
// that is first used meanwhile too: it was read when Used left it out.
func (s *System) collect() error {
	s.labeled = s.labeled[:0]
	for slot := range s.cells.Used() {
		words, _, err := s.cell.Read(slot)
		if err != nil {
			return err
		}
		if words != nil {
			s.labeled = append(s.labeled, slotLabel{labelOf(words), slot})
		}
	}
	return nil
}

func labelOf(words []uint64) (l label) {
	copy(l[:], words)
	return l
}

var (
	errTooHigh  = layout.Damaged("a label needs more digits than there are slots")
	errCycle    = layout.Damaged("the labels are not in any order")
	errVanished = layout.Damaged("a label vanished during a scan")
)

// Label publishes value with a label above all that were published before.
func (s *System) Label(value []byte) error {
	if err := s.collect(); err != nil {
		return err
	}
	next, ok := newLabel(s.labeled, s.cells.Self, s.cells.Slots)
	if !ok {
		return errTooHigh
	}
	return s.cell.Write(next[:digits.Words(height(next)+1)], value)
}
