package ctss

import "example.com/ctssnode/layout"

// Test for these with [errors.Is]. The kernel's errors pass through, so
// [fs.ErrNotExist], [fs.ErrPermission] and [syscall.ENOSPC] work too.
var (
	ErrTooLarge = layout.ErrTooLarge // the value is longer than the maximum; nothing changed

	ErrClosed     = layout.ErrClosed     // the handle is closed
	ErrNoSlot     = layout.ErrNoSlot     // every slot has a live owner
	ErrOption     = layout.ErrOption     // an option or argument is out of range
	ErrMismatch   = layout.ErrMismatch   // an option differs from what the file was created with
	ErrForeign    = layout.ErrForeign    // the file is not a timestamp system, and was left unchanged
	ErrVersion    = layout.ErrVersion    // the file is from a later release
	ErrDamaged    = layout.ErrDamaged    // the file was truncated or corrupted
	ErrFilesystem = layout.ErrFilesystem // the file is on a network or FUSE file system; see [WithAnyFilesystem]
)
