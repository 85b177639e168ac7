package consensus

import (
	"slices"

	"example.com/ctssnode/ctss/internal/digits"
	"example.com/ctssnode/layout"
)

// A slot takes part in the timestamp system three times, and each of these lanes
// holds one ballot. A participant has only one label at a time, so relabeling a lane
// would make its old proposal look newer than all others. A promise therefore takes
// the lane that is free, and leaves two alone: that of the last proposal, which a
// rival may have to adopt, and that of the last commit, which readers may need.
const lanes = 3

// An index is one of a slot's lanes, counted from 1.
type index uint8

const none index = 0

// A lane is a participant of the timestamp system.
type lane int

const noLane lane = -1

func laneOf(slot int, i index) lane { return lane(slot*lanes + int(i) - 1) }

func (l lane) slot() int { return int(l) / lanes }

func (l lane) index() index { return index(l%lanes + 1) }

// A component is what a slot publishes in the snapshot, besides its buffer.
type component struct {
	proposal  index // the lane of the last proposal
	committed index // the lane of the last commit; none once another slot's is known to be newer
	pending   bool  // the last proposal is not committed
	labels    [lanes]digits.Label
}

func (c *component) freeLane() index {
	free := index(1)
	for free == c.proposal || free == c.committed {
		free++
	}
	return free
}

// setLabel keeps a copy, which is not nil even if the label is the empty one.
func (c *component) setLabel(i index, label digits.Label) {
	if c.labels[i-1] == nil {
		c.labels[i-1] = digits.Label{}
	}
	c.labels[i-1] = append(c.labels[i-1][:0], label...)
}

func (c *component) labeled(i index) bool { return i != none && c.labels[i-1] != nil }

// A component is a word of four-bit fields, and then the words of its labels.
const (
	atProposal  = 0
	atCommitted = 4
	atPending   = 8
	atLengths   = 12 // for each lane: 0 until it labels, then 1 + the words in its label
	fieldBits   = 4
)

func field(word uint64, at int) int { return int(word >> at & (1<<fieldBits - 1)) }

func labelWords(slots int) int { return digits.Words(lanes * slots) }

func componentWords(slots int) int { return 1 + lanes*labelWords(slots) }

func (c *component) encode(words []uint64) []uint64 {
	words = append(words, uint64(c.proposal)<<atProposal|uint64(c.committed)<<atCommitted)
	if c.pending {
		words[0] |= 1 << atPending
	}
	for i, label := range c.labels {
		if label != nil {
			words[0] |= uint64(1+len(label)) << (atLengths + fieldBits*i)
			words = append(words, label...)
		}
	}
	return words
}

var errLanes = layout.Damaged("a slot's ballots make no sense")

// decode reads what encode wrote, or nothing for a slot that never published. It
// reports which lanes have another label than before.
func (c *component) decode(words []uint64, mostLabelWords int) (moved [lanes]bool, err error) {
	var fields uint64
	if len(words) > 0 {
		fields, words = words[0], words[1:]
	}
	for i := range c.labels {
		switch n := field(fields, atLengths+fieldBits*i) - 1; {
		case n < 0:
			moved[i], c.labels[i] = c.labels[i] != nil, nil
		case n > min(len(words), mostLabelWords):
			return moved, errLanes
		default:
			if moved[i] = c.labels[i] == nil || !slices.Equal(c.labels[i], words[:n]); moved[i] {
				c.setLabel(index(i+1), words[:n])
			}
			words = words[n:]
		}
	}
	c.proposal, c.committed = index(field(fields, atProposal)), index(field(fields, atCommitted))
	c.pending = field(fields, atPending) != 0
	if !c.valid() {
		return moved, errLanes
	}
	return moved, nil
}

func (c *component) valid() bool {
	switch {
	case max(c.proposal, c.committed) > lanes:
		return false
	case c.pending:
		return c.labeled(c.proposal) && (c.committed == none || c.labeled(c.committed))
	}
	return c.committed == c.proposal && (c.proposal == none || c.labeled(c.proposal))
}
