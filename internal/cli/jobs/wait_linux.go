package jobs

import (
	"fmt"
	"slices"
	"time"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/proc"
)

// The statuses that a shell's wait has for a killed job, and for a pid that is no job.
const lostStatus, unknownStatus exit.Status = 137, 127

// watchers is how many jobs Wait blocks on at once, with a thread each. They are the
// oldest, which are the ones that run.
const watchers = 32

// Wait waits for jobs, and names the failures. For one pid it returns that job's
// status, and otherwise exit.Failure if it named any. Without pids it passes over the
// failures that a call which came to its end has named before.
func Wait(w Waiting) error {
	records, err := w.choose()
	if err != nil {
		return err
	}
	over := slices.DeleteFunc(slices.Clone(records), func(r Record) bool { return r.alive })
	live := slices.DeleteFunc(records, func(r Record) bool { return !r.alive })
	for _, r := range over {
		if r.amiss() {
			w.Notice(r.outcome())
		}
	}
	if len(live) > 0 {
		w.Progress("waiting for " + text.Count(len(live), "job"))
	}
	endings, deadline := watch(live), time.After(w.Timeout)
	for i := range live {
		select {
		case <-deadline:
			w.Notice("timed out, with " + text.Count(len(live)-i, "job") + " yet to end")
			return w.TimeoutStatus
		case e := <-endings:
			if e.err != nil {
				return e.err
			}
			if over = append(over, e.Record); e.amiss() {
				w.Notice(e.outcome())
			} else {
				w.Progress(fmt.Sprintf("[%d/%d] %s", i+1, len(live), e.outcome()))
			}
		}
	}
	return w.conclude(over)
}

// choose returns the jobs to wait for or to report.
func (w Waiting) choose() (chosen []Record, err error) {
	all, err := List(w.Lock)
	if err != nil {
		return nil, err
	}
	newest := map[int]Record{} // pids are used again
	for _, r := range all {
		if newest[r.Pid] = r; len(w.Pids) == 0 && (r.alive || r.amiss() && !r.reported) {
			chosen = append(chosen, r)
		}
	}
	for _, pid := range slices.Compact(slices.Sorted(slices.Values(w.Pids))) {
		r, found := newest[pid]
		if !found {
			return nil, unknownStatus.Errorf("%d is no job of yours on %s; give a pid that ctssnode jobs lists", pid, w.Lock)
		}
		chosen = append(chosen, r)
	}
	slices.SortStableFunc(chosen, func(a, b Record) int { return a.Queued.Compare(b.Queued) })
	lineage := proc.Lineage()
	for _, r := range chosen {
		if r.State == StateRunning && slices.Contains(lineage, r.Pid) && proc.IsDetached(r.Pid) {
			return nil, exit.Usage.Errorf("job %d would wait for itself; name other jobs, or queue this one on another lock", r.Pid)
		}
	}
	return chosen, nil
}

type ending struct {
	Record
	err error
}

// watch delivers each job's record when its process has gone.
func watch(live []Record) <-chan ending {
	stems, endings := make(chan string, len(live)), make(chan ending, len(live))
	for _, r := range live {
		stems <- r.stem
	}
	close(stems)
	for range min(watchers, len(live)) {
		go func() {
			for stem := range stems {
				r, err := read(stem, true)
				endings <- ending{r, err}
			}
		}()
	}
	return endings
}

func (w Waiting) conclude(over []Record) (status exit.Status) {
	for _, r := range over {
		if r.amiss() && !r.reported {
			_ = r.note(reported) // or else the next wait names it again
		}
		switch {
		case !r.Failed():
		case len(w.Pids) != 1:
			status = exit.Failure
		case r.State == StateLost:
			status = lostStatus
		default:
			status = r.Status
		}
	}
	return status
}
