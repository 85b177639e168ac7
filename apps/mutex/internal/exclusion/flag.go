package exclusion

import (
	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/layout"
)

// A Weight is how many permits a request asks for.
type Weight int

// The weights that are no number of permits.
const (
	Shared Weight = 0  // one permit, shared with all such requests
	All    Weight = -1 // whatever the limit is
)

// Weights are added up in units. A shared request is one unit, and a permit has as
// many as there can be slots, so all shared requests fit into one.
type units int

const permitUnits units = layout.MaxSlots

func (w Weight) units() units { return max(units(w)*permitUnits, 1) }

func (u units) weight() Weight { return Weight(u / permitUnits) }

// A flag is a request as others see it: its units, above its phase. It is 0 if
// there is none.
type flag uint64

// The bits above the units. Releases that know only format 1 neither set nor read them.
const (
	knowsMoves     flag = 1 << 29 // its owner will not take a moving slot for dead; see move.go
	notBegun       flag = 1 << 30 // admitted, but its work has not begun; see notice.go
	foundAbandoned flag = 1 << 31 // it began, and was told that the lock was abandoned
	oneTurn        flag = 1 << 32
	turns          flag = 3 * oneTurn // until it holds, a count of the slot's requests, modulo 4
	noteShift           = 34          // a number that the holder shows to observers
)

// The bits of a request that knows of a change; see change.go.
const (
	editions    flag = (1<<supply.ChangeBits - 1) << noteShift // until it holds, in place of the note: of its terms
	knowsChange flag = 1 << 62
	isAlone     flag = 1 << 63
)

type phase uint8

const (
	idle    phase = iota
	doorway       // the slot's label may still be that of an earlier request
	trying        // labeled, and about to enter or give up
	waiting       // labeled
	holding
)

func flagOf(u units, p phase) flag { return knowsMoves | flag(u)<<8 | flag(p) }

func (f flag) phase() phase { return phase(f) }

func (f flag) units() units { return units(f >> 8 & (1<<21 - 1)) }

// alone reports whether the request leaves no room for another. The lock was created with
// the given capacity.
func (f flag) alone(first units) bool {
	return f&isAlone != 0 || f&knowsChange == 0 && f.units() == first
}

// endedBy reports whether a later flag of the same slot shows that this request is
// over. It may fail to, if the next one looks just the same.
func (f flag) endedBy(later flag) bool {
	return later.phase() < f.phase() || later.phase() != holding && (later^f)&turns != 0
}
