package dolevshavit

import (
	"slices"

	"example.com/ctssnode/ctss/internal/digits"
)

// This file is section 3.2. The paper's k-1 is a level here, ℓx is top, and
// num_labels(ℓx[n..k-1]) is inside.
//
// Nothing depends on n. Take n to include some slots that are never used, one of
// which has moved to node 2 of the whole graph. Every labeling then lands in
// supernode 3 and no label leaves it, so that digit is not stored. Below it, the
// digit at level d first moves when d+1 slots have labeled.

// newLabel is the labeling function. It reports false if the labels are not from
// a system with that many slots.
func newLabel(labeled []slotLabel, self, slots int) (next label, ok bool) {
	if len(labeled) == 0 {
		return next, true
	}
	var own *slotLabel // nil is the initial label
	if i := slices.IndexFunc(labeled, func(s slotLabel) bool { return s.slot == self }); i >= 0 {
		own = &labeled[i]
	}
	top := maximal(labeled, dominatingSet(labeled, own))
	level := levelToMove(labeled, own, top)
	if max(level, height(top)) >= slots {
		return next, false
	}
	if level == 0 {
		return top, true
	}
	digits.Advance(next[:], top[:], level) // line 2 fills in the ones
	return next, true
}

// levelToMove is lines 3 to 5. It returns the level at which the new label moves
// on from top, or 0 if top is the own label and may stay.
func levelToMove(labeled []slotLabel, own *slotLabel, top label) int {
	var partAt [mostSlots + 1]int // how many labels part from top at each level
	for i := range labeled {
		partAt[parting(labeled[i].label, top)]++
	}
	ownParting := len(partAt)
	if own != nil {
		ownParting = parting(own.label, top)
	}
	// Above this level, top has only ones and its subgraph has room for all.
	start := max(len(labeled), height(top)+1)
	inside := 0
	for _, count := range partAt[:start] {
		inside += count
	}
	x := digits.Label(top[:])
	for level := start; level >= 1; level-- {
		outside := ownParting >= level
		if x.Digit(level) == 2 { // line 3
			return level
		}
		if level > 1 && x.Digit(level-1) != 1 && outside { // line 4
			return level
		}
		if inside > level || inside == level && outside { // line 5
			return level
		}
		inside -= partAt[level-1]
	}
	return 0
}

// parting returns the highest level at which two labels differ, or 0.
func parting(a, b label) int {
	level, _ := digits.Compare(a[:], b[:])
	return min(level, mostSlots-1) // only damage sets a word's spare bit
}

// height returns the highest level whose digit is not 1, or 0.
func height(l label) int { return parting(l, label{}) }

// dominatingSet returns own and the labels above it, as a bit for each index.
// Those below may be out of date, and would close a cycle.
func dominatingSet(labeled []slotLabel, own *slotLabel) (set uint64) {
	for i := range labeled {
		if own == nil || !labeled[i].precedes(own) {
			set |= 1 << i
		}
	}
	return set
}

// maximal returns the label of a set that the fewest others in it dominate.
func maximal(labeled []slotLabel, set uint64) (top label) {
	fewest := len(labeled)
	for i := 0; i < len(labeled) && fewest > 0; i++ {
		if set>>i&1 == 0 {
			continue
		}
		above := 0
		for j := 0; j < len(labeled) && above < fewest; j++ {
			if set>>j&1 != 0 && labeled[i].precedes(&labeled[j]) {
				above++
			}
		}
		if above < fewest {
			top, fewest = labeled[i].label, above
		}
	}
	return top
}
