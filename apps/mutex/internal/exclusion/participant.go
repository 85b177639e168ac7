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
	// Forsaken, if not nil, reports whether the file has lost its last name.
	Forsaken func() bool

	region  *layout.Region
	process process // nil if the file is a stand-in
	system  construction.System
	busy    layout.Cells
	display layout.Cells
	flag    *shm.Word
	rivals  layout.Column // the other flags
	futexes layout.Column
	since   *shm.Word
	unclean *shm.Word // see notice.go

	terms
	demand
	turn      flag // the count of the current request, in the bits of turns
	abandoned bool // as found on entry

	survey
	clock clock
}

// newParticipant leaves the own flag as it is.
func newParticipant(region *layout.Region) (p *Participant, err error) {
	cells := region.Cells()
	p = &Participant{region: region, unclean: region.Guarded(),
		survey: survey{flags: make([]flag, region.Slots), order: make([]int, 0, region.Slots)}}
	p.busy, p.display = takeCells(&cells)
	p.flag, p.since = p.busy.At(cells.Self, atFlag), p.display.At(cells.Self, atSince)
	p.rivals, p.futexes = p.busy.Column(atFlag), p.busy.Column(atFutex)
	p.process, _ = region.File.(process)
	if p.terms, err = termsOf(region); err == nil {
		p.ask(1)
		p.system, err = construction.Take(&cells)
	}
	return p, err
}

// A demand is what the current request asks for, or the last one did.
type demand struct {
	weight Weight
	units  units // on the current terms, as are the fields below
	alone  bool
	bits   flag // that say so
}

// ask sets the demand.
func (p *Participant) ask(w Weight) {
	u := w.units()
	if w == All {
		u = p.capacity
	}
	p.demand = demand{w, u, u == p.capacity, flagOf(u, idle)}
	if p.changed() {
		if p.bits |= knowsChange; p.alone {
			p.bits |= isAlone
		}
	}
}

// own returns the request's flag in a phase before it holds.
func (p *Participant) own(in phase) flag { return p.bits | flag(in) | p.turn | p.edition }

// held returns the request's flag once it holds.
func (p *Participant) held() flag { return p.bits | flag(holding) }

// Asked returns the weight of the current request.
func (p *Participant) Asked() Weight { return p.weight }

// Exclusive reports whether the current request leaves no room for another.
func (p *Participant) Exclusive() bool { return p.alone }

// flagAt loads a slot's flag.
func (p *Participant) flagAt(slot int) flag { return flag(p.busy.At(slot, atFlag).Load()) }
