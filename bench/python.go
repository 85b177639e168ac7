//go:build linux

package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"
)

// A pythonEntry is one with block, on the monotonic clock.
type pythonEntry struct{ asked, entered int64 }

// pythonEntries runs python/worker.py, and returns the entries in their order.
func (s *session) pythonEntries(lock string, processes int, length, section time.Duration) (entries []pythonEntry) {
	cmd := exec.Command(s.tools+"/python", s.tools+"/worker.py", lock, s.newPath(),
		fmt.Sprint(processes), fmt.Sprint(length.Seconds()), fmt.Sprint(section.Seconds()))
	cmd.Env, cmd.Stderr = append(os.Environ(), "PATH="+s.tools, "PYTHONPATH="+s.tools+"/lib"), os.Stderr
	for output := bytes.NewReader(must(cmd.Output())); ; {
		var e pythonEntry
		if _, err := fmt.Fscan(output, &e.asked, &e.entered); err != nil {
			break
		}
		entries = append(entries, e)
	}
	slices.SortFunc(entries, func(a, b pythonEntry) int { return cmp.Compare(a.entered, b.entered) })
	return entries
}

// worstTreated returns the longest wait, and the most later requests that entered before one.
func worstTreated(entries []pythonEntry) (wait, overtaken float64) {
	for i, e := range entries {
		later := 0
		for j := i - 1; j >= 0 && entries[j].entered > e.asked; j-- {
			if entries[j].asked > e.asked {
				later++
			}
		}
		wait, overtaken = max(wait, float64(e.entered-e.asked)), max(overtaken, float64(later))
	}
	return wait, overtaken
}

func (s *session) python() {
	if _, err := os.Stat(s.tools + "/python"); err != nil {
		fmt.Print("There is no Python with filelock, so that table is skipped.\n\n")
		return
	}
	const command, processes, section = "command", 8, time.Millisecond
	locks := []string{"ctssnode", "flock_only", "filelock"}
	alone, perSecond, longest, overtaken := samples{}, samples{}, samples{}, samples{}
	for range s.rounds {
		var runs sample
		for path, first := s.newPath(), time.Now(); time.Since(first) < s.each; {
			began := time.Now()
			check(exec.Command(s.tools+"/ctssnode", "lock", path, "true").Run())
			runs = append(runs, float64(time.Since(began)))
		}
		alone.add(command, runs.median())
		for _, lock := range locks {
			alone.add(lock, float64(s.each)/float64(len(s.pythonEntries(lock, 1, s.each, 0))))
			entries := s.pythonEntries(lock, processes, 5*s.each, section)
			wait, passed := worstTreated(entries)
			within := slices.IndexFunc(entries, func(e pythonEntry) bool { return e.entered-entries[0].entered > int64(4*s.each) })
			perSecond.add(lock, float64(within)/(4*s.each).Seconds())
			longest.add(lock, wait)
			overtaken.add(lock, passed)
		}
	}
	t := table{{"lock", "uncontended `with`", "÷ `ctssnode lock FILE true`", "8 processes: entries/s", "longest wait", "most overtaken by"}}
	for i, name := range []string{"`ctssnode.Lock`", "with `flock_only=True`", "`filelock.FileLock`"} {
		lock := locks[i]
		t.row(name, alone[lock].time(), alone.ratio(lock, command), rate(perSecond[lock].median())+" "+perSecond[lock].spread(),
			duration(longest[lock].median()), digits(overtaken[lock].median()))
	}
	s.report.table("python", t)
}
