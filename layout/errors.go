package layout

import (
	"errors"
	"fmt"

	"example.com/ctssnode/shm"
)

// The errors that every kind of region shares. They come wrapped in a message with
// the cause and the remedy, so test for them with [errors.Is]. The packages mutex,
// mrmw and ctss export them under the same names.
var (
	// ErrOption means that an option or argument is out of range, or names an
	// unknown algorithm.
	ErrOption = errors.New("invalid option")
	// ErrMismatch means that an option differs from what the file was created with.
	ErrMismatch = errors.New("option contradicts the file")
	// ErrForeign means that the file is no region, or a region of another kind.
	// It was left unchanged.
	ErrForeign = errors.New("wrong kind of file")
	// ErrVersion means that the file has a format version or an algorithm that
	// only a later release knows.
	ErrVersion = errors.New("unknown region format")
	// ErrDamaged means that the file was truncated, overwritten or corrupted.
	ErrDamaged = shm.ErrDamaged
	// ErrFilesystem means that the file is on a network or FUSE file system, where
	// two mappings of it may not see each other's stores.
	ErrFilesystem = shm.ErrFilesystem
	// ErrNoSlot means that every slot has a live owner.
	ErrNoSlot = errors.New("every slot is busy")
	// ErrClosed means that the handle was closed before the call or during it.
	ErrClosed = errors.New("handle is closed")
	// ErrTooLarge means that a value is longer than the region's maximum. Nothing
	// was written.
	ErrTooLarge = errors.New("value too large")
)

// ErrOvertaken means that a writer published while a reader without a slot was
// copying, so the copy may be torn. Package mrmw tries again, and never returns it.
var ErrOvertaken = errors.New("a writer got in the way")

// Damaged returns an ErrDamaged that says what is wrong.
func Damaged(what string) error {
	return fmt.Errorf("%w: %s; let its users end, then remove the file", ErrDamaged, what)
}

// CheckValue refuses a value of length n that the region cannot hold.
func (p Params) CheckValue(n int) error {
	if n <= p.MaxValue {
		return nil
	}
	return fmt.Errorf("%w: this %s holds at most %d bytes; create one with a larger maximum",
		ErrTooLarge, p.Kind, p.MaxValue)
}

var errTorn = fmt.Errorf("%w: a value is not whole, as after a power cut; write a new one", ErrDamaged)
