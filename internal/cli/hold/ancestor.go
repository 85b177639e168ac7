package hold

import (
	"slices"
	"strings"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/layout"
)

// The library warns of a hold whose descriptors a request has inherited. This file adds what
// the pids in the region tell, for an ancestor whose descriptors are hidden or private.

// lookForHoldingAncestor is for a request in line. It returns nil, or a function that ends
// what it has left looking.
func (t Terms) lookForHoldingAncestor() (stop func()) {
	if t.Detached {
		return nil
	}
	warn := func(pid int) { t.Warn(holdopt.Warning{Stage: holdopt.InLine, Pid: pid}) }
	live, lineage := t.participants(), proc.Lineage()
	if slices.ContainsFunc(live, func(p layout.Participant) bool { return slices.Contains(lineage, p.Pid) }) {
		s, _ := mutex.Inspect(t.file())
		for _, holder := range s.Holders {
			if holder.Local && slices.Contains(lineage, holder.Pid) && !t.is(holder) {
				warn(holder.Pid)
				return nil
			}
		}
	}
	if orphans(live) == nil {
		return nil
	}
	return proc.AwaitSuspicion(func() (pid int, possible bool) {
		if lives := orphans(t.participants()); lives != nil {
			return proc.SuspectBytes(t.file(), lives)
		}
		return 0, false
	}, warn)
}

// participants returns those of this pid namespace. It spares most waiters in a long line an
// Inspect, which counts the line.
func (t Terms) participants() []layout.Participant {
	r, err := layout.Observe(t.file())
	if err != nil {
		return nil // the wait reports it
	}
	defer r.Close()
	live, _ := r.Participants()
	return slices.DeleteFunc(live, func(p layout.Participant) bool { return !p.Local })
}

// orphans returns the bytes that are locked for those whose processes have ended. Whoever
// has their descriptors has their holds.
func orphans(live []layout.Participant) (lives []int64) {
	for _, p := range live {
		if proc.Ended(p.Pid) {
			lives = append(lives, layout.LifeOf(p.Slot))
		}
	}
	return lives
}

// is tells this request, just admitted, from a parent's whose command is this process.
func (t Terms) is(holder mutex.Request) bool {
	return isSelf(holder) && strings.HasPrefix(t.Command, strings.TrimSuffix(holder.Command, "..."))
}
