package mrmw

import (
	"errors"

	"example.com/ctssnode/apps/mrmw/internal/shooting"
	"example.com/ctssnode/layout"
)

// Errors of reading and writing. Test for these and the others with [errors.Is]. The
// kernel's errors pass through, so [io/fs.ErrNotExist], [io/fs.ErrPermission] and
// [syscall.ENOSPC] work too.
var (
	// ErrNeverWritten means that the register has no value, not even an empty one.
	ErrNeverWritten = errors.New("register was never written")

	// ErrTooLarge means that a value is longer than [Register.MaxValue]. Nothing changed.
	ErrTooLarge = layout.ErrTooLarge

	// ErrOtherWriter means that the algorithm is li-vitanyi-singlewriter, and another
	// handle has written and is still open. Nothing changed.
	ErrOtherWriter = shooting.ErrOtherWriter

	// ErrNoConsensus means that the call needs a register that was created with the
	// algorithm [Consensus]. Nothing changed.
	ErrNoConsensus = errors.New("the register needs the algorithm consensus")

	// ErrOutcomeUnknown means that a change by [Consensus] was cut short after others
	// could see its proposal. It takes effect at most once, and possibly later. The error
	// also wraps the cause, such as the end of a context, so test for this one first.
	ErrOutcomeUnknown = errors.New("the change may have taken effect, or may yet")

	// ErrNotJSON means that a [JSON] cannot decode the value into its type. The error also
	// wraps that of [encoding/json]. Nothing changed.
	ErrNotJSON = errors.New("the value is not JSON of the expected type")

	// ErrClosed means that the handle was closed before the call, or while it waited.
	ErrClosed = layout.ErrClosed

	// ErrDamaged means that the file was truncated or corrupted. Opening can find that too.
	ErrDamaged = layout.ErrDamaged
)

// Errors of opening.
var (
	// ErrNoSlot means that as many handles are open as the file has slots.
	// [OpenContext] waits for one, and [OpenReader] needs none.
	ErrNoSlot = layout.ErrNoSlot

	// ErrNeedsSlot means that [OpenReader] cannot read the file, because of its algorithm
	// or its format version. [Open] can.
	ErrNeedsSlot = errors.New("this register cannot be read without writing to its file")

	// ErrOption means that an option or an argument is out of range.
	ErrOption = layout.ErrOption

	// ErrMismatch means that an option contradicts what the file was created with.
	ErrMismatch = layout.ErrMismatch

	// ErrForeign means that the file is not a register. It was left unchanged.
	ErrForeign = layout.ErrForeign

	// ErrVersion means that the file is from a later release.
	ErrVersion = layout.ErrVersion

	// ErrFilesystem means that the file is on a network or FUSE file system, where processes
	// may not see each other's writes. [WithAnyFilesystem] overrides that check.
	ErrFilesystem = layout.ErrFilesystem
)
