// Package jobs is job control for lock --background, with no daemon. It knows
// nothing of how the lock works: a job is a process that waits like any other.
//
// The caller's ctssnode calls [Launch], which starts a copy of it with the same command
// line, cut off from the caller. The copy calls [Resume], takes the lock, runs the command
// and tells its [Job] of each step. That goes into a [Record], a file on which the copy
// keeps a kernel lock. So the kernel says whether a job lives, and wakes whoever waits
// for it. While the command runs, a third process may carry its output: see [WriteLog].
package jobs

import (
	"time"

	"example.com/ctssnode/internal/cli/exit"
)

// LogWriterCommand is the hidden subcommand that must call [WriteLog].
const LogWriterCommand = "log-writer"

// A Spec is what [Launch] must know of a job.
type Spec struct {
	Lock    string
	Args    []string // the command
	Command string   // the same, for people
	LogOnly bool     // all its output goes to the log, and nowhere else
	Notice  func(string)
}

// Waiting says which jobs [Wait] waits for, and how.
type Waiting struct {
	Lock          string
	Pids          []int // or none for all that are queued
	Timeout       time.Duration
	TimeoutStatus exit.Status
	Notice        func(string)
	Progress      func(string) // for what only a person who watches wants to know
}
