package exclusion

import (
	"example.com/ctssnode/ctss/construction"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// The lock's words in a slot. The first two share a cache line with the busy
// words of the timestamp system; the others are for display and come last.
const (
	atFlag    = 0 // written by the slot's owner, or by whoever clears it; see dead.go
	atFutex   = 1 // armed by the owner, woken by anyone; see wake.go
	busyWords = 2

	atSince      = 0 // when the request began or was admitted, or 0 if not timed
	atAhead      = 1 // the slots that a waiter last found ahead of it
	displayWords = 1 + len(layout.Set{})
)

// Format is the [layout.Format] of a lock: a timestamp system, and the lock's words.
func Format(p layout.Params) (layout.Params, layout.Shape, error) {
	p, shape, err := construction.Format(p)
	shape.SlotWords += busyWords + displayWords
	return p, shape, err
}

func takeCells(cells *layout.Cells) (busy, display layout.Cells) {
	return cells.Take(busyWords), cells.TakeLast(displayWords)
}

// A Participant runs the algorithm in one slot, for one request at a time. It is not
// safe for concurrent use.
type Participant struct {
	// Staged makes Acquire only admit a request, which then has to [Participant.Begin].
	Staged bool

	region   *layout.Region
	process  process // nil if the file is a stand-in
	system   construction.System
	busy     layout.Cells
	display  layout.Cells
	flag     *shm.Word
	rivals   layout.Column // the other flags
	futexes  layout.Column
	since    *shm.Word
	unclean  *shm.Word // see notice.go
	capacity units     // of the limit

	units     units // of the current request
	turn      flag  // its count, in the bits of turns
	abandoned bool  // as found on entry

	survey
	clock clock
}

// newParticipant leaves the own flag as it is.
func newParticipant(region *layout.Region) (p *Participant, err error) {
	cells := region.Cells()
	p = &Participant{region: region, unclean: region.Guarded(), capacity: Weight(region.Limit).units(),
		survey: survey{flags: make([]flag, region.Slots), order: make([]int, 0, region.Slots)}}
	p.busy, p.display = takeCells(&cells)
	p.flag, p.since = p.busy.At(cells.Self, atFlag), p.display.At(cells.Self, atSince)
	p.rivals, p.futexes = p.busy.Column(atFlag), p.busy.Column(atFutex)
	p.process, _ = region.File.(process)
	p.system, err = construction.Take(&cells)
	return p, err
}

// Weight returns that of the current request.
func (p *Participant) Weight() Weight { return p.units.weight() }

// Exclusive reports whether the current request leaves no room for another.
func (p *Participant) Exclusive() bool { return p.units == p.capacity }

// flagAt loads a slot's flag.
func (p *Participant) flagAt(slot int) flag { return flag(p.busy.At(slot, atFlag).Load()) }
