package consensus

import (
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A state is a private copy of what the participants agree on.
type state struct {
	done uint64 // a bit for each slot, which each of its changes flips
	// A value that a power cut has torn is an error only when its bytes are asked
	// for, so it can still be adopted, kept and replaced.
	value layout.Parcel

	loans    int  // open changes that have the value as their Old; see loan.go
	replaced bool // the participant no longer uses it
}

func (s *state) set(values *layout.Values, value []byte, done uint64) {
	s.done = done
	values.Wrap(&s.value, value)
}

// A buffer has the state that its slot last proposed. Until that is committed, it
// may also keep the one that the slot committed before.
type half uint8

const (
	proposedHalf half = iota
	keptHalf
)

// Words of a buffer: these for each half, then the bytes of one after the other.
const (
	atDone    = 0
	atValue   = 1 // describes the bytes
	halfWords = 2
	atBytes   = 2 * halfWords
)

func (h half) of(buffer []shm.Word) []shm.Word { return buffer[h*halfWords:] }

func bufferWords(maxValue int) int { return atBytes + 2*shm.WordsFor(maxValue) }

// value returns the word that describes the half's value, and the room with its bytes.
func (h half) value(values *layout.Values, buffer []shm.Word) (word *shm.Word, room []shm.Word) {
	if room = buffer[atBytes:]; h == keptHalf {
		room = values.Skip(&proposedHalf.of(buffer)[atValue], room)
	}
	return &h.of(buffer)[atValue], room
}

func (s *state) fetch(values *layout.Values, buffer []shm.Word, h half) {
	s.done = h.of(buffer)[atDone].Load()
	word, room := h.value(values, buffer)
	values.Fetch(&s.value, word, room)
}

// draftWords returns how many words put fills.
func draftWords(proposed, kept *state) int {
	words := atBytes + proposed.value.Words()
	if kept != nil {
		words += kept.value.Words()
	}
	return words
}

// put fills a draft. There need be no state to keep.
func put(draft []shm.Word, proposed, kept *state) {
	proposed.put(proposedHalf.of(draft), draft[atBytes:])
	if kept != nil {
		kept.put(keptHalf.of(draft), draft[atBytes+proposed.value.Words():])
	}
}

func (s *state) put(half, room []shm.Word) {
	half[atDone].Post(s.done)
	s.value.Put(&half[atValue], room)
}
