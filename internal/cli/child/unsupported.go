//go:build !linux

package child

import (
	"context"
	"errors"
	"syscall"
)

// Run returns errors.ErrUnsupported.
func Run(Command) (Result, error) { return Result{}, errors.ErrUnsupported }

// Exec returns errors.ErrUnsupported.
func Exec(Command) error { return errors.ErrUnsupported }

// StopCatching does nothing: only Linux is supported.
func StopCatching() {}

// QuitQuietly does nothing: only Linux is supported.
func QuitQuietly() {}

// Await just calls wait: only Linux is supported.
func Await(ctx context.Context, wait func(context.Context, bool) error, _ func()) error {
	return wait(ctx, false)
}

// Raise does nothing: only Linux is supported.
func Raise(syscall.Signal) {}

// Postpone does nothing: only Linux is supported.
func Postpone() (resume func()) { return func() {} }

// Inherited returns false: only Linux is supported.
func Inherited(int) bool { return false }
