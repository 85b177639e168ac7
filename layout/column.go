package layout

import (
	"slices"

	"example.com/ctssnode/shm"
)

// A Column is the same word in every other slot, such as the lock's flag. It lets a
// fast path ask whether all those words are 0, with one load for each slot present.
//
// A slot stays on the [Roster] until its word is 0, so absent slots need not be read.
type Column struct {
	words  []*shm.Word // of those on the roster
	roster Roster
	cells  Cells
	at     int
}

// Column returns the column of every slot's i-th word.
func (c *Cells) Column(i int) Column {
	if r := c.region; !slices.Contains(r.columns, c.start+i) {
		r.columns = append(r.columns, c.start+i)
	}
	column := Column{words: make([]*shm.Word, 0, c.Slots), roster: c.Roster(), cells: *c, at: i}
	column.listWords()
	return column
}

// inColumn reports whether a slot's word in some Column is not 0.
func (r *Region) inColumn(slot int) bool {
	block := r.words[r.blockAt(slot):]
	return slices.ContainsFunc(r.columns, func(at int) bool { return block[at].Load() != 0 })
}

// Quiet reports whether the word is 0 in every other slot. It may say no just
// because someone joined or left since the last call to Refresh.
func (c *Column) Quiet() bool {
	for _, word := range c.words {
		if word.Load() != 0 {
			return false
		}
	}
	return c.roster.Current()
}

// Refresh takes in who joined and left, and reports whether anyone may have.
func (c *Column) Refresh() bool {
	if !c.roster.Refresh() {
		return false
	}
	c.listWords()
	return true
}

// Others is [Roster.Others]: the slots whose word may be other than 0.
func (c *Column) Others() []int { return c.roster.others }

// Words returns the word of each of Others.
func (c *Column) Words() []*shm.Word { return c.words }

// Current is [Roster.Current].
func (c *Column) Current() bool { return c.roster.Current() }

func (c *Column) listWords() {
	c.words = c.words[:0]
	for _, slot := range c.roster.others {
		c.words = append(c.words, c.cells.At(slot, c.at))
	}
}
