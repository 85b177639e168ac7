package layout

import (
	"math"

	"example.com/ctssnode/shm"
)

// A ReadSet lets a reader repeat its last read cheaply while no one writes. It records
// where the value lies, and the words that a full read would load, in order, with what
// they held. If they all still hold that, a full read would return the same value.
// The zero ReadSet is not valid.
type ReadSet struct {
	reads  []expectation
	room   []shm.Word
	length int // 0 unless there is a value
}

// An expectation is some bits of a word, and what they must be.
type expectation struct {
	word       *shm.Word
	mask, want uint64
}

// Reset empties the set.
func (s *ReadSet) Reset() { s.reads, s.length = s.reads[:0], 0 }

// Add adds a word that must keep its value.
func (s *ReadSet) Add(word *shm.Word, value uint64) {
	s.reads = append(s.reads, expectation{word, math.MaxUint64, value})
}

// AddHead adds that a writer has the same head.
func (s *ReadSet) AddHead(p *Published, writer int, head Head) { s.Add(p.heads[writer], uint64(head)) }

// AddQuestion adds that the question to a writer is still open.
func (s *ReadSet) AddQuestion(h *Handshake, writer int) {
	open := expectation{h.peers[writer].answer, h.bit, h.bit}
	if h.asked.Has(writer) {
		open.want = 0
	}
	s.reads = append(s.reads, open)
}

// AddRoster adds that the list is still Current. The set must be reset before any
// Roster of the handle is refreshed.
func (s *ReadSet) AddRoster(r *Roster) { s.Add(r.stale, 0) }

// AddUsed adds that no more than that many slots are used.
func (s *ReadSet) AddUsed(c *Cells, used int) {
	if used < c.Slots {
		s.Add(&c.region.marks[used], 0)
	}
}

// SetValue completes the set with the value at the start of a buffer, which has just
// been read and found whole. An empty value is left to the slow path.
func (s *ReadSet) SetValue(buffer []shm.Word) {
	s.room = buffer[1:]
	s.length = min(int(buffer[0].Load()&lengthMask), len(s.room)*shm.WordSize)
}

// Valid reports whether a read would return the same value again.
func (s *ReadSet) Valid() bool {
	for _, e := range s.reads {
		if e.word.Load()&e.mask != e.want {
			return false
		}
	}
	return s.length > 0
}

// Value returns the words that have the value, and its length in bytes.
func (s *ReadSet) Value() (room []shm.Word, length int) { return s.room, s.length }
