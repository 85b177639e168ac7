package fairflock

import (
	"math"

	"example.com/ctssnode/internal/kernel/proc"
)

// A Hold is a lock that the kernel has granted.
type Hold struct {
	Mode  Mode
	Scope Scope
	Pid   int // of the process that took it, which may have ended; -1 for some
}

// HoldsOn returns the locks on the file at path, as far as /proc/locks tells.
func HoldsOn(path string) []Hold { return holdsOf(proc.LocksOn(path)) }

func holdsOf(locks []proc.Lock) (holds []Hold) {
	for _, l := range locks {
		h := Hold{Mode: Shared, Scope: Scope{Fcntl: !l.Flock, Start: l.First}, Pid: l.Pid}
		if l.Exclusive {
			h.Mode = Exclusive
		}
		if l.Last != math.MaxInt64 {
			h.Scope.Length = l.Last - l.First + 1
		}
		holds = append(holds, h)
	}
	return holds
}
