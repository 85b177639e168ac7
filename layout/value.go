package layout

import (
	"slices"

	"example.com/ctssnode/internal/crc"
	"example.com/ctssnode/shm"
)

// Values puts byte strings into buffers and gets them out, with one copy each.
// A value is a word that describes it, then its bytes.
//
// After a power cut, or in a copy made in mid-write, the pages of a file may date
// from different moments. So a value carries a checksum. A reader checks just the
// first value that it gets from each slot: any other was written to this very file
// since the machine came up. An object with several cells for values in a slot needs
// a Values for each.
type Values struct {
	most    int
	checked Set
}

// The describing word has the length in its low bits, one of these two bits, and
// the CRC-32C in its high half.
const (
	lengthMask = 1<<30 - 1
	unsummed   = 1 << 30 // no checksum; found only in format version 1, on tmpfs
	summed     = 1 << 31
)

// ValueWords returns how many words a value of n bytes fills.
func ValueWords(n int) int { return 1 + shm.WordsFor(n) }

// Values returns a Values for the region.
func (c *Cells) Values() Values { return Values{most: c.region.MaxValue} }

// Put writes value to the start of a draft.
func (v *Values) Put(draft []shm.Word, value []byte) {
	draft[0].Post(describe(len(value), shm.CopyInAndSum(draft[1:], value)))
}

func describe(length int, sum uint32) uint64 { return uint64(length) | summed | uint64(sum)<<32 }

// Get appends to dst the value at the start of a slot's buffer.
func (v *Values) Get(dst []byte, slot int, buffer []shm.Word) ([]byte, error) {
	word := buffer[0].Load()
	n := int(word & lengthMask)
	if n > v.most || word&(unsummed|summed) == 0 {
		return dst, errTorn
	}
	all := shm.CopyOut(dst, buffer[1:], n)
	if !v.checked.Has(slot) {
		if !matches(word, all[len(dst):]) {
			return dst, errTorn
		}
		v.checked.Add(slot)
	}
	return all, nil
}

// peekStep is how many bytes Peek copies between two checks that the writer has not
// moved, so that a spoilt copy of a large value ends early.
const peekStep = 32 << 10

// Peek appends to dst a value in a buffer that is not lent, given the word that
// describes it and the room that has its bytes. It returns ErrOvertaken unless the
// buffer is unmoved to the end. With check, it verifies the checksum.
func (v *Values) Peek(dst []byte, word *shm.Word, room []shm.Word, unmoved func() bool, check bool) ([]byte, error) {
	description := word.Load()
	n := int(description & lengthMask)
	sound := n <= min(v.most, len(room)*shm.WordSize) && description&(unsummed|summed) != 0
	if !sound {
		n = 0
	}
	all := slices.Grow(dst, n)
	for done := 0; done == 0 || done < n; done += peekStep {
		if all = shm.Glimpse(all, room[done/shm.WordSize:], min(n-done, peekStep)); !unmoved() {
			return all[:len(dst)], ErrOvertaken
		}
	}
	if !sound || check && !matches(description, all[len(dst):]) {
		return dst, errTorn
	}
	return all, nil
}

// matches reports whether a value has the checksum, if any, of its describing word.
func matches(word uint64, value []byte) bool {
	return word&summed == 0 || crc.Sum(value) == uint32(word>>32)
}
