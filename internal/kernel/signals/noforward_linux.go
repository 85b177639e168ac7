//go:build !amd64 && !arm64

package signals

import "syscall"

// Forwarding reports false: it is for amd64 and arm64.
func Forwarding(int, bool) (Action, bool) { return Action{}, false }

// Received does nothing: it is for amd64 and arm64.
func Received(syscall.Signal) {}
