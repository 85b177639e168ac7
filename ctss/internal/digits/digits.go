// Package digits is the label graph of Dolev and Shavit, "Bounded Concurrent Time-Stamp
// Systems Are Constructible". Gawlick, "Concurrent Timestamping Made Simple", uses it too.
package digits

import "math/bits"

// A Label is a string of digits from 1 to 5, stored less one at 3 bits each,
// last digit first. Words of nothing but ones at the front are left out.
//
// Gawlick numbers digits h = 1..n-1 from the front. Here a digit's level is
// n-h, so level 1 is the last digit and nothing depends on n. That works because
// n can be taken to include a slot that is never used. The first digit is then 1
// until a slot labels and 2 ever after, and need not be stored; and with k slots
// used, only levels below k ever change.
type Label []uint64

const (
	digitBits     = 3
	digitsPerWord = 21
)

// Words returns the most words in a label among the given number of slots.
func Words(slots int) int { return (slots - 1 + digitsPerWord - 1) / digitsPerWord }

// The digits 3, 4 and 5 form a cycle, above 2, above 1.
const (
	three = 2
	five  = 4
)

func (l Label) word(i int) uint64 {
	if i < len(l) {
		return l[i]
	}
	return 0
}

// Digit returns the digit at a level.
func (l Label) Digit(level int) int {
	return int(l.word((level-1)/digitsPerWord)>>((level-1)%digitsPerWord*digitBits)&7) + 1
}

// Compare returns the highest level at which two labels differ, or 0, and
// whether a precedes b there.
func Compare(a, b Label) (level int, precedes bool) {
	for i := max(len(a), len(b)) - 1; i >= 0; i-- {
		x, y := a.word(i), b.word(i)
		if x == y {
			continue
		}
		place := uint(bits.Len64(x^y)-1) / digitBits
		x, y = x>>(place*digitBits)&7, y>>(place*digitBits)&7
		wraps := min(x, y) == three && max(x, y) == five
		return i*digitsPerWord + int(place) + 1, x < y != wraps
	}
	return 0, false
}

// Advance returns Gawlick's NEXTLABEL in dst's room: l with the digit at a
// level moved on, and ones below it.
func Advance(dst, l Label, level int) Label {
	at, shift := (level-1)/digitsPerWord, uint(level-1)%digitsPerWord*digitBits
	dst = dst[:max(len(l), at+1)]
	for i := range dst {
		if dst[i] = l.word(i); i < at {
			dst[i] = 0
		}
	}
	digit := dst[at]>>shift&7 + 1
	if digit > five {
		digit = three
	}
	dst[at] = (dst[at]>>shift&^7 | digit) << shift
	return dst
}
