// Package labeled is the register of appendix A of Dolev and Shavit, "Bounded
// Concurrent Time-Stamp Systems Are Constructible". Section 8.1 of Gawlick,
// "Concurrent Timestamping Made Simple", proves it atomic.
//
// Each label of a timestamp system carries a value, and the register's value is
// that of the latest label:
//
//	write(value):  take a new label, with value attached
//	read:          scan; return the value attached to the latest label
//
// The register has no shared words of its own. So it is wait-free and bounded if
// its timestamp system is, and a killed write is a killed labeling.
//
// It departs from the papers in two ways. A read asks only for the latest label,
// which is cheaper than the order of all. And there is no initial value: until some
// slot has labeled, a read reports that there is none.
package labeled

import (
	"example.com/ctssnode/ctss/construction"
	"example.com/ctssnode/layout"
)

// A Register is one participant's end of the register. It is not safe for
// concurrent use.
type Register struct{ construction.System }

// Take takes the room of the region's timestamp system from cells, and takes over
// the own slot.
func Take(cells *layout.Cells) (Register, error) {
	system, err := construction.Take(cells)
	return Register{system}, err
}

// Write replaces the value.
func (r Register) Write(value []byte) error { return r.Label(value) }

// Read appends the value to dst, or reports that there is none.
func (r Register) Read(dst []byte) (value []byte, written bool, err error) {
	slot, value, err := r.Latest(dst)
	return value, slot >= 0, err
}
