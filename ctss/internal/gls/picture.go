package gls

import (
	"slices"
	"sort"

	"example.com/ctssnode/ctss/internal/digits"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A picture is all that anyone needs of a snapshot of the labels: their order,
// the top one (t_max), and how far each agrees with that. It is the snapshot's
// digest.
//
// It is kept from scan to scan, so that a scan costs what has moved since the last.
type picture struct {
	top       digits.Label
	latest    int        // the slot with the top label (i_max), or -1
	standings []standing // of the slots that have labeled, oldest first; so the levels only fall

	labels [][]uint64   // that it was drawn from; nil if it was not
	movers []uint8      // scratch
	room   digits.Label // for an unpacked top
}

// A standing is a slot's place in the order. Labels in order are like words in a
// dictionary: the highest level at which two differ is the greatest gap between them.
type standing struct {
	slot  uint8
	level uint8 // the highest at which it differs from the top
	gap   uint8 // the highest at which it differs from the one before; not packed
}

const standingsPerWord = 4

// pictureWords returns the most words in a packed picture: its two lengths, the
// top label, and the standings.
func pictureWords(slots int) int {
	return 1 + digits.Words(slots) + (slots+standingsPerWord-1)/standingsPerWord
}

func newPicture(slots int) picture {
	return picture{standings: make([]standing, 0, slots), movers: make([]uint8, 0, slots),
		room: make(digits.Label, digits.Words(slots))}
}

var errCycle = layout.Damaged("the labels are not in any order")

// Absorb puts the labels that moved in their new places.
func (p *picture) Absorb(labels [][]uint64, moved *layout.Set) error {
	if p.labels == nil {
		p.standings = p.standings[:0]
		for slot := range labels {
			moved.Add(slot)
		}
	} else if moved.Empty() {
		return nil
	}
	p.labels = labels
	p.takeOut(moved)
	unmoved := len(p.standings)
	for _, slot := range p.movers {
		if labels[slot] != nil {
			unmoved = min(unmoved, p.insert(slot))
		}
	}
	if !p.measure(unmoved) {
		p.labels = nil
		return errCycle
	}
	return nil
}

// takeOut empties moved into movers, and removes their standings. The movers keep
// their former order, which is their new one too if they take turns.
func (p *picture) takeOut(moved *layout.Set) {
	from := len(p.standings)
	for left := moved.Len(); left > 0 && from > 0; {
		if from--; moved.Has(int(p.standings[from].slot)) {
			left--
		}
	}
	kept, movers, gap := p.standings[:from], p.movers[:0], uint8(0)
	for _, s := range p.standings[from:] {
		if gap = max(gap, s.gap); moved.Has(int(s.slot)) {
			movers = append(movers, s.slot)
		} else {
			kept, gap = append(kept, standing{s.slot, s.level, gap}), 0
		}
	}
	if len(movers) < moved.Len() { // some label for the first time
		for _, slot := range movers {
			moved.Remove(int(slot))
		}
		for slot := range p.labels {
			if moved.Has(slot) {
				movers = append(movers, uint8(slot))
			}
		}
	}
	p.standings, p.movers, *moved = kept, movers, layout.Set{}
}

// compare is [digits.Compare] for the labels of two slots. Of equal labels, the
// higher slot's is the later.
func (p *picture) compare(a, b uint8) (level uint8, precedes bool) {
	differ, precedes := digits.Compare(p.labels[a], p.labels[b])
	return uint8(differ), precedes || differ == 0 && a < b
}

// insert gives a slot a standing with no level yet, and returns its place. That is
// usually the last.
func (p *picture) insert(slot uint8) (at int) {
	gap, precedes := uint8(0), false
	if at = len(p.standings); at > 0 {
		gap, precedes = p.compare(slot, p.standings[at-1].slot)
	}
	if !precedes {
		p.standings = append(p.standings, standing{slot: slot, gap: gap})
		return at
	}
	at = sort.Search(at-1, func(i int) bool {
		_, precedes := p.compare(slot, p.standings[i].slot)
		return precedes
	})
	p.standings = slices.Insert(p.standings, at, standing{slot: slot})
	for i := max(at, 1); i <= at+1; i++ {
		p.standings[i].gap, _ = p.compare(p.standings[i-1].slot, p.standings[i].slot)
	}
	return at
}

// measure recomputes each standing's level, newest first, and reports whether all
// labels are below the top. It stops early among the oldest standings, which Absorb
// did not move: once one of those has kept its level, so have all before it.
func (p *picture) measure(unmoved int) bool {
	standings, last := p.standings, len(p.standings)-1
	if last < 0 {
		p.top, p.latest = nil, -1
		return true
	}
	latest, level := standings[last].slot, uint8(0)
	p.top, p.latest, standings[last].level = p.labels[latest], int(latest), level
	for i := last - 1; i >= 0; i-- {
		s, gap := &standings[i], standings[i+1].gap
		if gap == level { // three digits at one level could be a cycle
			if _, below := p.compare(s.slot, latest); !below {
				return false
			}
		}
		if level = max(level, gap); i < unmoved && s.level == level {
			break
		}
		s.level = level
	}
	return true
}

// fullLevel returns the highest level L at which L slots other than self agree with
// the top, there and above; or else 1. If any L do, the L latest do.
func (p *picture) fullLevel(self int) int {
	own := len(p.standings) - 1
	for own >= 0 && int(p.standings[own].slot) != self {
		own--
	}
	for full, level := 1, 1; ; {
		i := len(p.standings) - level
		if i <= own {
			i--
		}
		if i < 0 {
			return full
		}
		if differs := int(p.standings[i].level); differs < level {
			full, level = level, level+1
		} else {
			level = differs + 1 // the older ones differ no lower
		}
	}
}

// Pack writes the picture.
func (p *picture) Pack(mailbox []shm.Word) {
	mailbox[0].Post(uint64(len(p.top)) | uint64(len(p.standings))<<16)
	for i, word := range p.top {
		mailbox[1+i].Post(word)
	}
	at := 1 + len(p.top)
	for group := range slices.Chunk(p.standings, standingsPerWord) {
		var word uint64
		for i, s := range group {
			word |= (uint64(s.slot) | uint64(s.level)<<8) << (16 * i)
		}
		mailbox[at].Post(word)
		at++
	}
}

// Unpack reads what Pack wrote.
func (p *picture) Unpack(mailbox []shm.Word, slots int) error {
	lengths := mailbox[0].Load()
	words, count := int(uint16(lengths)), int(uint16(lengths>>16))
	if words > len(p.room) || count > slots {
		return errCycle
	}
	p.top = p.room[:words]
	for i := range p.top {
		p.top[i] = mailbox[1+i].Load()
	}
	p.latest, p.standings, p.labels = -1, p.standings[:count], nil
	var word uint64
	var seen layout.Set
	for i := range p.standings {
		if word >>= 16; i%standingsPerWord == 0 {
			word = mailbox[1+words+i/standingsPerWord].Load()
		}
		p.standings[i] = standing{slot: uint8(word), level: uint8(word >> 8)}
		if p.latest = int(uint8(word)); p.latest >= slots || seen.Has(p.latest) {
			return errCycle
		}
		seen.Add(p.latest)
	}
	return nil
}
