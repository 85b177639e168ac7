package layout

import (
	"math/bits"

	"example.com/ctssnode/shm"
)

// A region is a first page, the roster, a block for each slot, an inbox for each
// slot, and the chunks. Version 1 has no roster and no inboxes.
//
// These are word offsets in the first page, after the header.
const (
	atGuarded    = 64  // data that a lock guards, on a line of its own
	atSlotFutex  = 80  // hint: woken when a slot falls free
	atLastTicket = 81  // hint: the ticket last taken in the line for a slot
	atPlace      = 96  // the shm.File.Place where a lock was last opened
	atSupply     = 104 // a lock's permits; see supply.go
	atFirstSum   = 105 // the sum of the names that a lock was created with
	atMarks      = 128 // a word for each slot, set by anyone once the slot has storage
	atRecords    = 384 // of the permits' names
	pageWords    = 512
)

// LineWords is the length of a cache line.
const LineWords = 8

// Offsets of byte locks. They have nothing to do with the bytes stored there.
const (
	lockCreate  = 0       // its owner creates the region, or changes its permits
	lockClaims  = 1 << 10 // + slot: its owner may write the slot's cells
	lockLives   = 1 << 11 // + slot: the cells are a live participant's, not left-overs
	lockMoves   = 3 << 10 // + slot: its owner acts for another description; see move.go
	lockSpares  = 7 << 9  // + slot: its owner keeps the slot between holds; see spare.go
	lockPermits = 1 << 12 // + permit: its owner holds that permit of the lock
	lockTickets = 1 << 32 // + ticket: its owner waits for a slot
	maxTickets  = 1 << 60

	lockHighPermits = 1 << 61 // + permit, from MaxLimit up; then see shownBy
)

// WholeLines rounds a number of words up to whole cache lines.
func WholeLines(words int) int { return (words + LineWords - 1) / LineWords * LineWords }

// wholePages rounds a number of words up to whole pages.
func wholePages(words int64) int64 { return (words + pageWords - 1) / pageWords * pageWords }

func (h *header) hasRoster() bool { return h.Version >= Version2 }

// rosterRow is the length of each row of the roster: a word for each slot, in whole
// pairs of lines.
func (h *header) rosterRow() int {
	if !h.hasRoster() {
		return 0
	}
	return 2 * WholeLines((h.Slots+1)/2)
}

// stride is the length of a slot's block: its cells, its profile and at least
// one unused word for shm.File.Reserve. It is an odd number of line pairs, so
// that the same cell of many slots does not crowd one set of the cache.
func (h *header) stride() int {
	const pair = 2 * LineWords
	return ((h.SlotWords+profileWords+pair)/pair | 1) * pair
}

// blockAt returns the word offset of a slot's block.
func (h *header) blockAt(slot int) int64 {
	return pageWords + int64(rosterRows*h.rosterRow()) + int64(slot)*int64(h.stride())
}

// inboxAt returns the word offset of a slot's inbox: its mailboxes, and at least
// one unused word for shm.File.Reserve. Only whole pages can be given back, so an
// inbox is whole pages unless it is less than one.
func (h *header) inboxAt(slot int) int64 {
	start, length := h.blockAt(h.Slots), int64(WholeLines(h.Slots*h.MailboxWords+1))
	switch {
	case h.MailboxWords == 0:
		return start
	case length > pageWords:
		start, length = wholePages(start), wholePages(length)
	}
	return start + int64(slot)*length
}

// lengthFor returns the fewest words in a file with that many slots used.
func (h *header) lengthFor(used int) int64 {
	switch {
	case used == 0:
		return pageWords
	case h.MailboxWords == 0:
		return h.blockAt(used)
	}
	return h.inboxAt(used)
}

// A chunkPlan says where the chunks lie: in groups, and those in growing squares
// of (slot, group). So a few slots with a few chunks each stay near the start,
// and the file stays short.
type chunkPlan struct {
	start, stride int64 // in words
	groupBits     uint8 // a group has a power of two chunks
}

func (h *header) planChunks() chunkPlan {
	group := max((h.Chunks+h.Slots-1)/h.Slots, 1)
	return chunkPlan{h.inboxAt(h.Slots), int64(WholeLines(h.ChunkWords + 1)), uint8(bits.Len(uint(group - 1)))}
}

// at returns the word offset of a slot's i-th chunk.
func (c *chunkPlan) at(slot, i int) int64 {
	shift := c.groupBits % 32
	group := i >> shift
	side := max(slot, group)
	place := side*side + side + slot - group
	return c.start + int64((place-group)<<shift+i)*c.stride
}

// span returns how many bytes the file could come to hold.
func (r *Region) span() int64 {
	end := r.plan.start
	if r.Chunks > 0 {
		end += int64(r.Slots*r.Slots) << r.plan.groupBits * r.plan.stride
	}
	return end * shm.WordSize
}
