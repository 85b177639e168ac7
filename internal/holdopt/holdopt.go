// Package holdopt has the options of a hold, some of which only the commands set.
package holdopt

import (
	"fmt"
	"os"

	"example.com/ctssnode/internal/supply"
)

// Options are the choices for one request.
type Options struct {
	Sync       bool
	FlockOnly  bool
	NoFolder   bool // refuse one, for a caller that promises what only a region gives
	Permits    supply.List
	Descriptor *os.File    // to put the hold on, or nil
	Command    string      // for others to see, in place of the process's own
	Pid        int         // likewise
	Progress   func(Stage) // if not nil, is told of each stage as it begins

	Inherited *supply.Supply         // for a new file, from the one whose place it takes
	Created   func(limit, slots int) // if not nil, is told that the request made the file
	Pause     *bool                  // for mutex.Resize; nil leaves it as it is

	NoFlock bool
	// LeaveFlock is for work that begins by taking the file's flock(2). The request waits for
	// that as usual, and then leaves it free.
	LeaveFlock bool
	// Detached is for a request that no ancestor waits for. It never enters under their flock.
	Detached bool
	// Warn, if not nil, is told of a wait that may never end, from any goroutine.
	Warn func(Warning)
}

// A Warning is of a wait that may never end. As a rule the request waits at Stage for Pid,
// an ancestor. At the stage Holding it is Pid, a descendant, that waits for the hold's flock(2).
type Warning struct {
	Stage Stage
	Pid   int // 0 if the holder cannot be seen, and so may be an ancestor or not
}

// Of returns the options that o points to, making them if need be.
func Of(o **Options) *Options {
	if *o == nil {
		*o = new(Options)
	}
	return *o
}

// TooHeavy is the error of a weight above the limit.
type TooHeavy struct {
	Weight, Limit int
	Err           error
}

func (e TooHeavy) Error() string { return e.Naming("limit") }
func (e TooHeavy) Unwrap() error { return e.Err }

// Naming returns the message, with the caller's name for the option.
func (e TooHeavy) Naming(option string) string {
	return fmt.Sprintf("weight %d is above the lock's limit of %d; lower it, or create the lock with a higher %s",
		e.Weight, e.Limit, option)
}

// A Stage is a reason why a request has not entered. As text, it is for people.
type Stage string

// The stages. A request has its place from the first on.
const (
	InLine        Stage = "waiting in line"
	BehindRemoved Stage = "waiting for the holder of a removed file of this name"
	BehindFlock   Stage = "waiting for a holder of flock(2)"
	Moving        Stage = "moving to the new file"
	Holding       Stage = "holding" // only in a Warning
)
