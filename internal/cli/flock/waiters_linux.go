package flock

import (
	"context"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/sys"
	"example.com/ctssnode/shm"
)

// A waiter is someone in a line, its head included.
type waiter struct {
	mutex.Request
	line    line
	arrival time.Duration // on the monotonic clock; 0 if it has only just arrived
}

func (w waiter) mode() mode {
	if w.Weight == 0 {
		return shared
	}
	return exclusive
}

// introduction puts the time of arrival before the command line. The region's own
// time starts again at the head, where the caller is still waiting.
func introduction() string {
	return strconv.FormatInt(int64(shm.Now()), 10) + " " + text.Command(os.Args)
}

// waiters lists a line from its head, and counts those who have no slot yet. A
// region that cannot be read has none: it is being made, or gone, or damaged.
func (l line) waiters() (all []waiter, overflow int) {
	s, err := mutex.Inspect(l.path())
	if err != nil {
		return nil, 0
	}
	for _, r := range slices.Concat(s.Holders, s.Waiters) {
		w := waiter{Request: r, line: l}
		since, command, _ := strings.Cut(r.Command, " ")
		if arrival, err := strconv.ParseInt(since, 10, 64); err == nil {
			w.arrival, w.Command = time.Duration(arrival), command
			w.Elapsed = shm.Now() - w.arrival
		}
		all = append(all, w)
	}
	return all, s.Overflow
}

// rivals returns the waiters that a new request conflicts with.
func (l line) rivals(m mode) (rivals []waiter, err error) {
	lines := l.overlapping()
	if len(lines) == 0 {
		return nil, nil
	}
	if err := l.folder.verify(); err != nil {
		return nil, err
	}
	for _, other := range lines {
		waiters, _ := other.waiters()
		if len(waiters) == 0 {
			other.removeIfUnused()
		}
		rivals = append(rivals, slices.DeleteFunc(waiters, func(w waiter) bool { return !m.excludes(w.mode()) })...)
	}
	return rivals, nil
}

// overlapping lists the lines that have a region and share bytes with this one,
// itself included. For flock(2) that costs one system call.
func (l line) overlapping() []line {
	if l.scope.fcntl {
		return slices.DeleteFunc(l.folder.lines(), func(other line) bool {
			return other.file != l.file || !other.scope.overlaps(l.scope)
		})
	}
	if unix.Lstat(l.path(), new(unix.Stat_t)) != nil {
		return nil
	}
	return []line{l}
}

// letPass waits until the rivals in other lines have left them, or ctx ends. One
// line for all ranges would make disjoint ones wait for each other.
//
// The rivals must have been listed before the caller joined its own line. Then
// everyone waits only for those who joined earlier, and no cycle can form.
func (l line) letPass(ctx context.Context, rivals []waiter) {
	for _, rival := range rivals {
		pauses := sys.Backoff{First: time.Millisecond, Longest: 50 * time.Millisecond}
		for rival.line != l && rival.stillWaits() {
			if pauses.Sleep(ctx) != nil {
				return
			}
		}
	}
}

func (w waiter) stillWaits() bool {
	now, _ := w.line.waiters()
	return slices.ContainsFunc(now, func(v waiter) bool { return v.Pid == w.Pid && v.arrival == w.arrival })
}
