// Package history is what happens in a stress run, and the journal in which a
// participant records its part.
//
// Times are nanoseconds of CLOCK_MONOTONIC since the run began.
package history

import (
	"math"

	"example.com/ctssnode/internal/verify/check"
)

// A Call is the kind of an operation.
type Call uint8

// The calls. Open and Close belong to every kind of region.
const (
	Open Call = iota
	Close
	Write
	Read
	Swap
	Update
	Propose
	Label
	Scan
	Latest
	Lock
	TryLock
	Permits
	Unlock
	Resize
	Pause
	Resume
)

// Calls is how many there are.
const Calls = Resume + 1

func (c Call) String() string {
	return [Calls]string{"open", "close", "write", "read", "swap", "update", "propose", "label", "scan", "latest",
		"lock", "trylock", "permits", "unlock", "resize", "pause", "resume"}[c]
}

// MarshalText returns the call's name.
func (c Call) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// FirstLimit is the lock's limit at the start and the end of each round: enough for weights to mix.
const FirstLimit = 3

// Torn stands for bytes that are not one whole value.
const Torn check.Value = math.MaxUint64

// An Op is one call into the library. Its span encloses it.
type Op struct {
	check.Span
	Pid    int
	Call   Call
	Killed bool `json:",omitempty"` // End is when the process was known to be gone

	Value   check.Value   `json:",omitempty"` // written, labeled or read
	Slot    int           `json:",omitempty"` // of a label
	Entries []check.Entry `json:",omitempty"` // of a scan

	Old     check.Value `json:",omitempty"` // that a swap expected, or that an update or a proposal found
	Refused bool        `json:",omitempty"` // a swap or a proposal did not store its Value

	Weight    int   `json:",omitempty"` // of a request, 0 if shared; or the limit of a resize
	Deadline  int64 `json:",omitempty"` // it does not give up before this; 0 if it never does
	Queued    int64 `json:",omitempty"` // a time after its doorway, if one is known
	Admitted  bool  `json:",omitempty"`
	Abandoned bool  `json:",omitempty"`
	Alone     bool  `json:",omitempty"`
	Permits   []int `json:",omitempty"`
}

// A Kill is the end of a process. It was alive at Begin, and gone at End.
type Kill struct {
	check.Span
	Pid    int
	Inside string `json:",omitempty"` // a call, or Holding
}

// Holding is where a kill lands between the calls that take and release a lock.
const Holding = "holding"

// A Freeze is a time throughout which a process was stopped.
type Freeze struct {
	check.Span
	Pid int
}

// A Round is the history between two moments at which no operation was under
// way. Each process's operations stand together, in order, and the last of all
// is the closing one, which ran alone. No two processes have the same pid.
type Round struct {
	check.Span
	Ops     []Op
	Kills   []Kill
	Freezes []Freeze
}

// Add appends what another part of the round holds.
func (r *Round) Add(part Round) {
	r.Ops = append(r.Ops, part.Ops...)
	r.Kills = append(r.Kills, part.Kills...)
	r.Freezes = append(r.Freezes, part.Freezes...)
}
