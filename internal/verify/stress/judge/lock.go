package judge

import (
	"slices"

	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/stress/history"
)

// A lock judge carries nothing between rounds. The closing request is exclusive
// and released, which leaves the lock as new.
type lock struct{ limit int }

// Lock returns a judge of a lock with so many permits.
func Lock(limit int) Judge { return lock{limit} }

func (lock) Properties() []check.Property {
	return []check.Property{check.Exclusion, check.ArrivalOrder, check.AbandonedNotice, LeftFree}
}

func (j lock) Check(round history.Round) error {
	if err := check.Lock(requests(round), j.limit, changes(round)...); err != nil {
		return err
	}
	if closing := round.Ops[len(round.Ops)-1]; closing.Call == history.TryLock {
		return violation(LeftFree, closing, "was refused, although no one alive held the lock or waited for it")
	}
	return nil
}

func changes(round history.Round) (all []check.Change) {
	for _, op := range round.Ops {
		if op.Call == history.Resize || op.Call == history.Pause || op.Call == history.Resume {
			all = append(all, check.Change{Span: op.Span, Limit: op.Weight, Paused: op.Call == history.Pause, Killed: op.Killed})
		}
	}
	return all
}

// requests joins the calls from each request to its release.
func requests(round history.Round) (all []check.Request) {
	for i, op := range round.Ops {
		if op.Call != history.Lock && op.Call != history.TryLock {
			continue
		}
		r := check.Request{Span: op.Span, Pid: op.Pid, Weight: op.Weight, Queued: op.Queued, Stayed: op.Deadline}
		if op.Admitted {
			r.Admitted, r.Abandoned, r.Alone = op.End, op.Abandoned, op.Alone
			hold(&r, round.Ops[i+1:], round.Kills)
		} else if op.Killed {
			kill := killOf(op.Pid, round.Kills)
			r.Fate = check.Died
			if op.Call == history.Lock && (op.Deadline == 0 || kill.Begin < op.Deadline) {
				r.Stayed = kill.Begin
			}
		}
		all = append(all, r)
	}
	return all
}

// hold completes an admitted request from the operations that follow it.
func hold(r *check.Request, later []history.Op, kills []history.Kill) {
	for _, op := range later {
		if op.Pid != r.Pid {
			break
		}
		if op.Call == history.Permits {
			if len(op.Permits) > 0 { // after two changes a holder may get none
				r.Permits, r.Numbered = op.Permits, op.End
			}
			continue
		}
		r.Stayed, r.End = op.Begin, op.End
		if op.Call == history.Close {
			r.Fate = check.Died
		} else if op.Killed {
			r.Fate = check.DiedUnlocking
		}
		return
	}
	kill := killOf(r.Pid, kills)
	r.Stayed, r.End, r.Fate = kill.Begin, kill.End, check.Died
}

func killOf(pid int, kills []history.Kill) history.Kill {
	return kills[slices.IndexFunc(kills, func(k history.Kill) bool { return k.Pid == pid })]
}
