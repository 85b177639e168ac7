package consensus

import (
	"math/bits"

	"example.com/ctssnode/ctss/internal/gls"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// ballots is all that anyone needs of a scan: the order of the lanes, and which
// of them have the newest proposal and the newest commit. It is the snapshot's
// digest, and is kept from scan to scan.
type ballots struct {
	order     gls.Order
	proposed  lane // committed or not
	committed lane
	half      half // of its slot's buffer that has the committed state

	components []component
	labels     [][]uint64 // of all lanes
	relabeled  layout.Set // lanes that the order has yet to place
	labelWords int
}

func newBallots(slots int) ballots {
	return ballots{order: gls.NewOrder(lanes * slots), components: make([]component, slots),
		labels: make([][]uint64, lanes*slots), labelWords: labelWords(slots)}
}

func ballotsWords(slots int) int { return 1 + gls.OrderWords(lanes*slots) }

// Absorb decodes the components that moved.
func (b *ballots) Absorb(components [][]uint64, moved *layout.Set) error {
	for ; moved[0] != 0; moved[0] &= moved[0] - 1 { // all slots fit the first word
		slot := bits.TrailingZeros64(moved[0])
		c := &b.components[slot]
		relabeled, err := c.decode(components[slot], b.labelWords)
		for i, label := range c.labels {
			if l := slot*lanes + i; relabeled[i] {
				b.labels[l] = label
				b.relabeled.Add(l)
			}
		}
		if err != nil {
			return err
		}
	}
	if err := b.order.Absorb(b.labels[:lanes*len(components)], &b.relabeled); err != nil {
		return err
	}
	return b.findNewest()
}

// findNewest goes down the order as far as the newest commit.
func (b *ballots) findNewest() error {
	b.proposed, b.committed, b.half = noLane, noLane, proposedHalf
	for n := range b.order.Len() {
		l := lane(b.order.Newest(n))
		c := &b.components[l.slot()]
		if b.proposed == noLane && c.proposal == l.index() {
			b.proposed = l
		}
		if c.committed == l.index() {
			if b.committed = l; c.pending {
				b.half = keptHalf
			}
			break
		}
	}
	return b.check(len(b.components))
}

func (b *ballots) check(slots int) error {
	if int(max(b.proposed, b.committed)) >= lanes*slots || b.committed != noLane && b.proposed == noLane {
		return errLanes
	}
	return nil
}

// newest returns the lane with the newest ballot of all.
func (b *ballots) newest() lane {
	if b.order.Len() == 0 {
		return noLane
	}
	return lane(b.order.Newest(0))
}

// overtaken reports whether a newer ballot than a lane's is committed.
func (b *ballots) overtaken(l lane) bool {
	for n := range b.order.Len() {
		if newer := lane(b.order.Newest(n)); newer == l || newer == b.committed {
			return newer != l
		}
	}
	return false
}

// Pack writes a byte each for the two lanes and the half, and then the order.
func (b *ballots) Pack(mailbox []shm.Word) {
	mailbox[0].Post(uint64(b.proposed+1) | uint64(b.committed+1)<<8 | uint64(b.half)<<16)
	b.order.Pack(mailbox[1:])
}

// Unpack reads what Pack wrote.
func (b *ballots) Unpack(mailbox []shm.Word, slots int) error {
	word := mailbox[0].Load()
	b.proposed, b.committed, b.half = lane(uint8(word))-1, lane(uint8(word>>8))-1, half(word>>16&1)
	if err := b.check(slots); err != nil {
		return err
	}
	return b.order.Unpack(mailbox[1:], lanes*slots)
}
