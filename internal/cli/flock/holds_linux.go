package flock

import (
	"math"

	"example.com/ctssnode/internal/kernel/proc"
)

// A hold is a lock that the kernel has granted.
type hold struct {
	mode  mode
	scope scope
	pid   int // of the process that took it, which may have ended; -1 for some
}

func holdsOf(locks []proc.Lock) (holds []hold) {
	for _, l := range locks {
		h := hold{mode: shared, scope: scope{fcntl: !l.Flock, start: l.First}, pid: l.Pid}
		if l.Exclusive {
			h.mode = exclusive
		}
		if l.Last != math.MaxInt64 {
			h.scope.length = l.Last - l.First + 1
		}
		holds = append(holds, h)
	}
	return holds
}

// familyHolds returns the locks on a file of this process and of the ancestors
// that it may look into.
func familyHolds(file proc.FileID) (all []hold) {
	descriptors, _ := proc.LineageDescriptors(file)
	for _, d := range descriptors {
		all = append(all, holdsOf(d.Locks)...)
	}
	return all
}
