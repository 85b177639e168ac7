package mutex

import (
	"errors"

	"example.com/ctssnode/layout"
)

// Test for these with [errors.Is]. The kernel's errors pass through, so
// [fs.ErrNotExist], [fs.ErrPermission] and [syscall.ENOSPC] work too.
var (
	// ErrNotHeld means that this handle, hold or descriptor does not hold the lock.
	ErrNotHeld = errors.New("lock is not held")
	// ErrBusy means that a try form of [Acquire] would have had to wait.
	ErrBusy = errors.New("lock is busy")
	// ErrClosed means that the handle was closed, before the call or during its wait.
	ErrClosed = layout.ErrClosed
	// ErrNoSlot means that [Open] found a live owner in every slot.
	ErrNoSlot = layout.ErrNoSlot
	// ErrOption means that an option or argument is out of range.
	ErrOption = layout.ErrOption
	// ErrMismatch means that an option contradicts what the file was created with.
	ErrMismatch = layout.ErrMismatch
	// ErrForeign means that the file is not a lock. It was left unchanged.
	ErrForeign = layout.ErrForeign
	// ErrVersion means that the file needs a later release.
	ErrVersion = layout.ErrVersion
	// ErrDamaged means that the file was truncated or corrupted.
	ErrDamaged = layout.ErrDamaged
	// ErrFilesystem means that mappings of the file may not share their memory, as on a
	// network. See [WithAnyFilesystem].
	ErrFilesystem = layout.ErrFilesystem
)
