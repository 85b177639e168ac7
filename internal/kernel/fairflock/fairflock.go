// Package fairflock takes the kernel's lock on any file or folder, in order of arrival.
//
// What excludes is the kernel's lock on the user's file, as ever. But a caller
// that has to wait for it first waits its turn in a line, which is a
// first-come-first-served lock in a region of its own. Only the head of the line
// asks the kernel, and it leaves the line as soon as it is served. Safety never
// depends on the line, so whatever goes wrong there costs nothing but the order.
package fairflock

import (
	"context"
	"math"
	"time"
)

// A Mode is what a caller asks of the kernel.
type Mode uint8

// The modes.
const (
	Exclusive Mode = iota
	Shared
	Unlock
)

func (m Mode) excludes(other Mode) bool { return m == Exclusive || other == Exclusive }

// A Scope says which of a file's kernel locks is meant. The zero value is the
// one of flock(2), which knows nothing of those of fcntl(2).
type Scope struct {
	Fcntl  bool
	Start  int64
	Length int64 // 0 has no end
}

// overlaps reports whether locks on the two scopes can conflict.
func (s Scope) overlaps(other Scope) bool {
	return s.Fcntl == other.Fcntl && s.Start <= other.Last() && other.Start <= s.Last()
}

// Last returns the scope's last byte, which is math.MaxInt64 if it has no end.
func (s Scope) Last() int64 {
	if s.Length == 0 || s.Length > math.MaxInt64-s.Start {
		return math.MaxInt64
	}
	return s.Start + s.Length - 1
}

// A Caller is who asks for a lock, for observers to see.
type Caller struct {
	Pid     int
	Command string
}

// A Waiter is someone in a line, its head included.
type Waiter struct {
	Caller
	Mode    Mode
	Slot    int
	Local   bool          // Pid belongs to this pid namespace
	Elapsed time.Duration // negative if unknown
}

// A Turn is a handle on the lock of a line's region.
type Turn interface {
	Lock(context.Context) error
	LockShared(context.Context) error
	Close() error
}

// Regions is what a line needs of the first-come-first-served lock. That lies in a
// layer above, in package mutex, which sets this when it is imported.
var Regions interface {
	// Open returns a handle, whose request calls queued if it has its place and must wait.
	Open(path string, slots int, who Caller, queued func()) (Turn, error)
	// List returns the holders and then the waiters, and counts those without a slot.
	List(path string) (all []Waiter, overflow int, err error)
	// Now reads a clock that all processes share.
	Now() time.Duration
}
