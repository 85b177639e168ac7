// Package holdlock has the kernel's locks that a hold takes once the region has admitted
// it. The lock on the file's name keeps out the holders of any other file that had or
// takes that name, and flock(2) keeps out programs that know no other lock.
package holdlock

import (
	"errors"

	"example.com/ctssnode/internal/holdopt"
)

// The reasons for which a request must start again.
var (
	ErrRemoved = errors.New("the file was removed")
	ErrRenamed = errors.New("the file has another name")
	ErrRequeue = errors.New("the request must queue again")
)

// ErrSharedFlock refuses an exclusive hold on a descriptor that has a shared flock of the
// caller's. The kernel drops a flock before it converts it, even if that then fails.
var ErrSharedFlock = errors.New("the descriptor has a shared flock(2), which an exclusive hold would replace; " +
	"unlock that first, take an exclusive one, or ask for a shared hold")

// A Request is what lasts from one file to the next, and from one place in line to the next.
type Request struct {
	*holdopt.Options
	unnested bool
}

// A Notice is called before a wait, and can refuse it.
type Notice func(holdopt.Stage) error
