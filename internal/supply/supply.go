// Package supply describes the permits that a lock has, which can change while it is in use.
package supply

import "slices"

// A Supply is a lock's permits between two changes. It is not modified once it is shared.
type Supply struct {
	Limit  int
	Names  List // one for each permit, or nil if they are the numbers below the limit
	Lost   bool // there are names, but they cannot be read
	Paused bool // no one is admitted

	Changes  int    // how many there were; it wraps around to 1
	Replaced bool   // one of them gave the lock its names
	FirstSum uint64 // the [List.Sum] of the names that the lock was created with
}

// LostNames explains [Supply.Lost] to a user.
const LostNames = "the names of the lock's permits are not whole, as when its creator was killed or the disk was full; " +
	"give it its list again, with ctssnode permits or mutex.Resize"

// ChangeBits is the width of [Supply.Changes].
const ChangeBits = 28

// Named reports whether the permits have names.
func (s *Supply) Named() bool { return s.Names != nil || s.Lost }

// Keys returns each permit's key. That of a permit without a name is its number.
func (s *Supply) Keys() []int {
	if s.Named() {
		return s.Names.Keys()
	}
	keys := make([]int, s.Limit)
	for i := range keys {
		keys[i] = i
	}
	return keys
}

// Same reports whether going from one supply to the other would change nothing.
func (s *Supply) Same(other *Supply) bool {
	return s.Limit == other.Limit && s.Paused == other.Paused && s.Lost == other.Lost && slices.Equal(s.Names, other.Names)
}
