package status

import (
	"cmp"
	"slices"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/layout"
)

// This file adds to a lock's report what only the kernel knows.

// Ended stands for the command of a process that took a kernel lock and is gone.
const Ended = "(ended; another process has its descriptor)"

// FlockHolders returns those who hold flock(2) on a lock's file without going
// through its line, as flock(1) does. The lock must have been inspected just before.
func FlockHolders(path string, s mutex.Status) (holders []Row) {
	if slices.ContainsFunc(s.Holders, func(r mutex.Request) bool { return r.FlockPid != 0 && r.Exclusive }) {
		return nil
	}
	locks := proc.FlocksOn(path)
	if len(locks) == 0 {
		return nil
	}
	later, _ := mutex.Inspect(path) // one may have entered meanwhile
	known := slices.Concat(s.Holders, s.Waiters, later.Holders, later.Waiters)
	for _, l := range locks {
		pid := l.Pid
		if len(l.Keepers) > 0 && !proc.Running(pid) {
			pid = l.Keepers[0]
		}
		if l.BesideRanges || slices.ContainsFunc(known, func(r mutex.Request) bool {
			return r.Local && l.Pid != 0 && (r.FlockPid == l.Pid || r.Pid == l.Pid) || !r.Local && r.FlockPid != 0 && l.Keepers == nil
		}) {
			continue
		}
		holder := Row{Participant: Participant{Slot: -1, Pid: pid, Local: true, Stopped: proc.Stopped(pid),
			Command: cmp.Or(text.Command(proc.Arguments(pid)), Ended)}, Flock: true}
		if l.Exclusive {
			holder.Weight = s.Limit
		}
		holders = append(holders, holder)
	}
	return holders
}

// findKeepers names the processes that keep the lock for holders who have ended.
func findKeepers(path string, holders []Row) {
	var open map[int][]proc.Descriptor
	var pids []int
	for i := range holders {
		h := &holders[i]
		if h.Flock || !h.Local || proc.Running(h.Pid) {
			continue
		}
		if open == nil {
			pids, open = proc.Users(path)
		}
		for _, pid := range pids {
			if slices.ContainsFunc(open[pid], func(d proc.Descriptor) bool { return d.Writes(layout.LifeOf(h.Slot)) }) {
				h.Keepers = append(h.Keepers, Keeper{pid, text.Command(proc.Arguments(pid))})
			}
		}
	}
}
