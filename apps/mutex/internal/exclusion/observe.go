package exclusion

import (
	"time"

	"example.com/ctssnode/ctss/construction"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Stage is how far a request has come, as an observer sees it.
type Stage uint8

// The stages.
const (
	None     Stage = iota
	Arriving       // in its doorway, or trying
	Waiting
	Admitted // but not begun
	Holding
)

// A Sighting is what an observer, who has no slot, sees of one slot's request.
type Sighting struct {
	Stage   Stage
	Weight  Weight
	Alone   bool
	Elapsed time.Duration // since it arrived or was admitted; negative if unknown
	Note    int           // from [Participant.Begin]
	Ahead   layout.Set    // of a waiter, when it last looked
}

// Observe returns a sighting for each slot. It does not catch a fault of the mapping.
func Observe(region *layout.Region) []Sighting {
	cells := region.Cells()
	busy, display := takeCells(&cells)
	all, now := make([]Sighting, region.Slots), shm.Now()
	for slot := range region.Used() {
		f := flag(busy.At(slot, atFlag).Load())
		if f == 0 {
			continue
		}
		s := Sighting{Stage: f.stage(), Weight: f.units().weight(), Alone: f.alone(Weight(region.Limit).units()), Elapsed: -1}
		if f.phase() == holding {
			s.Note = int(f & editions >> noteShift)
		}
		if since := time.Duration(display.At(slot, atSince).Load()); since != 0 {
			s.Elapsed = max(now, since) - since
		}
		for i := range s.Ahead {
			s.Ahead[i] = display.At(slot, atAhead+i).Load()
		}
		all[slot] = s
	}
	return all
}

func (f flag) stage() Stage {
	switch {
	case f&notBegun != 0:
		return Admitted
	case f.phase() == holding:
		return Holding
	case f.phase() == waiting:
		return Waiting
	}
	return Arriving
}

// Labels returns each slot's label as text.
func Labels(cells *layout.Cells) ([]string, error) {
	takeCells(cells)
	return construction.Labels(cells)
}
