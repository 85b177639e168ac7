// Package flock is util-linux's flock(1) with one thing added: order. It has the command
// line, the messages and the command's start. The lock is that of package fairflock.
package flock

import (
	"time"

	"example.com/ctssnode/internal/kernel/fairflock"
)

// A Call is one use of the command. Its [Call.Flags] fill it in.
type Call struct {
	mode         fairflock.Mode
	scope        fairflock.Scope
	nonblocking  bool
	timed        bool
	timeout      time.Duration // negative if no timer can be set to it
	conflictCode int
	closeFirst   bool
	noFork       bool
	verbose      bool

	path         string
	descriptor   int
	onDescriptor bool     // and not on path
	command      []string // nil if there is none
}

// NewCall returns a call with the defaults.
func NewCall() *Call { return &Call{conflictCode: 1} }
