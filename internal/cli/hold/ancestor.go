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
	if slices.ContainsFunc(live, func(p layout.Participant) bool { return p.Local && slices.Contains(lineage, p.Pid) }) {
		s, _ := mutex.Inspect(t.file())
		for _, holder := range s.Holders {
			if holder.Local && slices.Contains(lineage, holder.Pid) && !t.is(holder) {
				if isSelf(holder) { // this process is the command of its parent's hold
					holder.Pid = proc.FirstParent
				}
				warn(holder.Pid)
				return nil
			}
		}
	}
	if orphans(live) == nil && !t.heldAroundNamespace(live) {
		return nil
	}
	return proc.AwaitSuspicion(func() (pid int, possible bool) {
		live := t.participants()
		if t.heldAroundNamespace(live) {
			return 0, true
		} else if lives := orphans(live); lives != nil {
			return proc.SuspectBytes(t.file(), lives)
		}
		return 0, false
	}, warn)
}

// heldAroundNamespace reports whether a holder outside this process's pid namespace may have started
// its line of ancestors, as by unshare(1). A later hold, and one in another container, is taken
// for a stranger's.
func (t Terms) heldAroundNamespace(live []layout.Participant) bool {
	live = slices.DeleteFunc(slices.Clone(live), func(p layout.Participant) bool { return !p.Outside })
	if len(live) == 0 {
		return false
	}
	age := proc.LineageAge()
	s, _ := mutex.Inspect(t.file())
	return slices.ContainsFunc(s.Holders, func(holder mutex.Request) bool {
		return (holder.Elapsed < 0 || holder.Elapsed >= age) &&
			slices.ContainsFunc(live, func(p layout.Participant) bool { return p.Slot == holder.Slot })
	})
}

// participants spares most waiters in a long line an Inspect, which counts the line.
func (t Terms) participants() []layout.Participant {
	r, err := layout.Observe(t.file())
	if err != nil {
		return nil // the wait reports it
	}
	defer r.Close()
	live, _ := r.Participants()
	return live
}

// orphans returns the bytes that are locked for those whose processes have ended. Whoever
// has their descriptors has their holds.
func orphans(live []layout.Participant) (lives []int64) {
	for _, p := range live {
		if p.Local && proc.Ended(p.Pid) {
			lives = append(lives, layout.LifeOf(p.Slot))
		}
	}
	return lives
}

// is tells this request, just admitted, from a parent's whose command is this process.
func (t Terms) is(holder mutex.Request) bool {
	return isSelf(holder) && strings.HasPrefix(t.Command, strings.TrimSuffix(holder.Command, "..."))
}
