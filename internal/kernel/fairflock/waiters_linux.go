package fairflock

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// A waiter is a [Waiter] in a certain line.
type waiter struct {
	Waiter
	line    line
	arrival time.Duration // on the monotonic clock; 0 if it has only just arrived
}

// introduce puts the time of arrival before the command line. The region's own
// time starts again at the head, where the caller is still waiting.
func introduce(who Caller) Caller {
	return Caller{who.Pid, strconv.FormatInt(int64(Regions.Now()), 10) + " " + who.Command}
}

// waiters lists a line from its head, and counts those who have no slot yet. A
// region that cannot be read has none: it is being made, or gone, or damaged.
func (l line) waiters() (all []waiter, overflow int) {
	listed, overflow, err := Regions.List(l.path())
	if err != nil {
		return nil, 0
	}
	for _, r := range listed {
		w := waiter{Waiter: r, line: l}
		since, command, _ := strings.Cut(r.Command, " ")
		if arrival, err := strconv.ParseInt(since, 10, 64); err == nil {
			w.arrival, w.Command = time.Duration(arrival), command
			w.Elapsed = Regions.Now() - w.arrival
		}
		all = append(all, w)
	}
	return all, overflow
}

// WaitersFor lists this user's waiters for any scope of a file, and counts those who have
// no slot yet. It takes no slot and never waits.
func WaitersFor(file proc.FileID) (all []Waiter, overflow int) {
	f := ownFolder()
	if f.verify() != nil {
		return nil, 0
	}
	lines := slices.DeleteFunc(f.lines(), func(l line) bool { return l.file != file })
	for _, l := range lines {
		waiters, more := l.waiters()
		for _, w := range waiters {
			all = append(all, w.Waiter)
		}
		overflow += more
	}
	if len(lines) > 1 {
		slices.SortStableFunc(all, func(a, b Waiter) int { return cmp.Compare(b.Elapsed, a.Elapsed) })
	}
	return all, overflow
}

// rivals returns the waiters that a new request conflicts with.
func (l line) rivals(m Mode) (rivals []waiter, err error) {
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
		rivals = append(rivals, slices.DeleteFunc(waiters, func(w waiter) bool { return !m.excludes(w.Mode) })...)
	}
	return rivals, nil
}

// overlapping lists the lines that have a region and share bytes with this one,
// itself included. For flock(2) that costs one system call.
func (l line) overlapping() []line {
	if l.scope.Fcntl {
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
