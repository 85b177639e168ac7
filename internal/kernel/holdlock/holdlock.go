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

// A Notice is called before a wait, and can refuse it.
type Notice func(holdopt.Stage) error
