package flock

import (
	"fmt"
	"math"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/fairflock"
	"example.com/ctssnode/internal/kernel/proc"
)

// Report describes the kernel locks on a user's file: their holders, as far as
// /proc/locks tells, and this user's waiters. The file is in use if it has a
// waiter or a flock(2) holder. Report takes no slot and never waits.
func Report(path string) (report status.Report, inUse bool, err error) {
	var st unix.Stat_t
	if err := unix.Stat(path, &st); err != nil {
		return report, false, err
	}
	s := mutex.Status{Algorithm: mutex.Algorithms()[0], Slots: fairflock.LineSlots, Limit: 1}
	waiters, overflow := fairflock.WaitersFor(proc.IDOf(&st))
	for _, w := range waiters {
		s.Waiters = append(s.Waiters, mutex.Request{Slot: w.Slot, Pid: w.Pid, Local: w.Local,
			Command: w.Command, Weight: weightOf(w.Mode), Elapsed: w.Elapsed})
	}
	s.Overflow, inUse = overflow, len(waiters) > 0
	for _, h := range fairflock.HoldsOn(path) {
		s.Holders = append(s.Holders, requestOf(h))
		inUse = inUse || !h.Scope.Fcntl
	}
	report = status.OfLock(s)
	report.Kind = "flock"
	return report, inUse, nil
}

func weightOf(m fairflock.Mode) int {
	if m == fairflock.Shared {
		return 0
	}
	return 1
}

// requestOf describes a holder. The kernel knows no time for it, and it has no slot.
func requestOf(h fairflock.Hold) mutex.Request {
	r := mutex.Request{Slot: -1, Pid: max(h.Pid, 0), Local: true, Weight: weightOf(h.Mode), Elapsed: -1}
	switch args := proc.Arguments(h.Pid); {
	case h.Scope.Fcntl && h.Scope.Last() == math.MaxInt64:
		r.Command = fmt.Sprintf("(an fcntl lock from byte %d on)", h.Scope.Start)
	case h.Scope.Fcntl:
		r.Command = fmt.Sprintf("(an fcntl lock on bytes %d to %d)", h.Scope.Start, h.Scope.Last())
	case args == nil:
		r.Command = status.Ended
	default:
		r.Command = text.Command(args)
	}
	return r
}
