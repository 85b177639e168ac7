//go:build !linux

package jobs

import (
	"errors"

	"example.com/ctssnode/internal/cli/exit"
)

// Launch returns errors.ErrUnsupported.
func Launch(Spec) (int, error) { return 0, errors.ErrUnsupported }

// List returns errors.ErrUnsupported.
func List(string) ([]Record, error) { return nil, errors.ErrUnsupported }

// Wait returns errors.ErrUnsupported.
func Wait(Waiting) error { return errors.ErrUnsupported }

// WriteLog returns errors.ErrUnsupported.
func WriteLog() error { return errors.ErrUnsupported }

// A Job exists on Linux only.
type Job struct{}

// Resume returns nil: only Linux is supported.
func Resume(bool) *Job { return nil }

// Notice does nothing.
func (*Job) Notice(string) {}

// Placed does nothing.
func (*Job) Placed() {}

// Starting does nothing.
func (*Job) Starting(string) {}

// Ended does nothing.
func (*Job) Ended(exit.Status) {}

// Exit returns the status of err.
func (*Job) Exit(err error) exit.Status { return exit.Of(err) }
