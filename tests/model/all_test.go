//go:build ctsshook

package model

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

// A play is short enough for every schedule. Each process has a script, of which the
// part before the bar runs alone. A process without a bar takes no further part, and
// cannot be killed.
//
// For a register, the letters are a role's. For a lock, x is an exclusive request, s a
// shared one, t a try, c one that may be cancelled and 1 one for a single permit; u
// unlocks if the request got in, and a dot waits until the others are at rest. A plus
// raises the limit by one, a minus lowers it, p pauses the lock and r resumes it.
type play struct {
	name     string // begins with lock, register or consensus
	scripts  string
	large    bool // it takes too long for every test run
	kill     bool // any one process may die, at any step
	takeover bool // a successor joins, and goes on with the script
	open     bool // some never unlock, so others may sleep for good
	limit    int  // of a lock, if not 1
}

var plays = []play{
	{name: "register/two-writes", scripts: "w|w w|w", kill: true, takeover: true},
	{name: "register/visitor", scripts: "w|rr wx|wx", kill: true},
	{name: "register/repeated-reads", scripts: "w|rrr wx|w"},
	{name: "register/new-writer", scripts: "w|r wx|www"},
	{name: "consensus/update-and-reads", scripts: "w|u w|rr", kill: true},
	{name: "lock/two-arrive", scripts: "|x |x", kill: true, open: true},
	{name: "lock/two-tries", scripts: "|t |t", kill: true, open: true},
	{name: "lock/cancel", scripts: "x|u |cu", kill: true},
	{name: "lock/weights", scripts: "1 1|u |x", limit: 2, kill: true, open: true},
	{name: "lock/grow", scripts: "1 1| |1 |+", limit: 2, kill: true, open: true},
	{name: "lock/grow-while-held-alone", scripts: "x| |1 |+", kill: true, open: true},
	{name: "lock/shrink", scripts: "1|u |1 |-", limit: 2, kill: true, open: true},
	{name: "lock/pause", scripts: "|x |pr", kill: true, open: true},

	{name: "register/new-reader", scripts: "w|www wx|r", large: true},
	{name: "register/takeover", scripts: "w|rr wx|w", kill: true, takeover: true, large: true},
	{name: "register/two-writes-and-a-read", scripts: "w|w w|w w|r", kill: true, large: true},
	{name: "register/writes-and-reads", scripts: "w|wr w|wr", kill: true, takeover: true, large: true},
	{name: "register/three-writes", scripts: "w|w w|w w|w", kill: true, large: true},
	{name: "consensus/two-updates", scripts: "w|u w|u", kill: true, large: true},
	{name: "consensus/two-swaps", scripts: "w|s |s", kill: true, large: true},
	{name: "consensus/election", scripts: "|p |p", kill: true, large: true},
	{name: "consensus/update-and-two-readers", scripts: "w|u w|r w|r", kill: true, large: true},
	{name: "lock/try-and-takeover", scripts: "x|u |tu", kill: true, takeover: true, large: true},
	{name: "lock/takeover", scripts: "x|u |xu", kill: true, takeover: true, large: true},
	{name: "lock/writer-and-reader-arrive", scripts: "|x s |s", kill: true, open: true, large: true},
	{name: "lock/readers-in-line", scripts: "x|..u |s |.s", kill: true, open: true, large: true},
	{name: "lock/three-in-line", scripts: "x|..u |xu |.xu", kill: true, large: true},
	{name: "lock/two-holds", scripts: "|xu |xu", kill: true, large: true},
	{name: "lock/two-leave-and-one-arrives", scripts: "1|u 1|u |xu", limit: 2, kill: true, large: true},
	{name: "lock/two-arrive-and-shrink", scripts: "|1 |1 |-", limit: 2, open: true, large: true},
	{name: "lock/two-arrive-and-any-dies", scripts: "|x s| |s", kill: true, open: true, large: true},
}

// TestAllSchedules searches the quick plays. scripts/prove sets CTSS_PROVE to quick or
// full, and prints the lines that begin with "covered".
func TestAllSchedules(t *testing.T) {
	harness.SkipIfShort(t)
	tier := os.Getenv("CTSS_PROVE")
	if !slices.Contains([]string{"", "quick", "full"}, tier) {
		t.Fatal("CTSS_PROVE must be quick or full")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(50)) // this search does keep much
	for _, p := range plays {
		if p.large && tier != "full" {
			continue
		}
		t.Run(p.name, func(t *testing.T) {
			search(t, p.scenario, func() (explore.Coverage, error) {
				start := time.Now()
				c, err := explore.All(p.scenario)
				if err == nil && tier != "" {
					fmt.Printf("covered %-44s %11d states %5.0f s\n", p.name, c.States, time.Since(start).Seconds())
				}
				return c, err
			})
		})
	}
}

// Random schedules know nothing of the reductions, so the planted faults that they find
// here are a check on those.
func TestPlaysAtRandom(t *testing.T) {
	harness.SkipIfShort(t)
	for _, p := range plays {
		t.Run(p.name, func(t *testing.T) { sample(t, harness.Size(0, 20_000, 400_000), p.scenario) })
	}
}

func (p play) scenario(w *explore.World) error {
	var judge func() error
	switch kind, _, _ := strings.Cut(p.name, "/"); kind {
	case "lock":
		judge = p.stageLock(w, strings.Fields(p.scripts))
	case "register":
		judge = p.stageRegister(w, glsRegister, strings.Fields(p.scripts))
	case "consensus":
		judge = p.stageRegister(w, subject.Consensus, strings.Fields(p.scripts))
	}
	if p.kill {
		w.Deaths = 1
	}
	w.Run()
	return judge()
}

func (p play) stageLock(w *explore.World, scripts []string) (judge func() error) {
	a := newArena(w, glsLock, len(scripts), cmp.Or(p.limit, 1))
	wishes := map[byte]wish{'x': {weight: a.limit}, 's': {}, 't': {weight: a.limit, try: true},
		'c': {weight: a.limit, cancellable: true}, '1': {weight: 1}}
	orders := map[byte]order{'+': order(a.limit + 1), '-': order(a.limit - 1), 'p': pause, 'r': resume}
	changes := make([][]int, len(scripts)) // each process's, by their indices
	if strings.ContainsAny(p.scripts, "+-pr") {
		w.Must(a.join().Close())
		p.fixIdentity(w)
	}
	for id := range scripts {
		needsSlot := strings.ContainsAny(scripts[id], "xstc1")
		w.Go(func(self *explore.Process) {
			if self.Life > 0 && !p.takeover {
				return
			}
			var m *mutex.Mutex
			if needsSlot {
				m = a.join()
			}
			var held *request
			for scripts[id] != "" {
				letter := scripts[id][0]
				switch scripts[id] = scripts[id][1:]; {
				case letter == '|':
					self.Ready()
				case letter == '.':
					self.Pause()
				case orders[letter] != 0:
					changes[id] = append(changes[id], len(a.changes))
					a.change(self, orders[letter])
				case letter != 'u':
					if held = a.newRequest(self, wishes[letter]); !a.acquire(self, m, held) {
						held = nil
					}
				case held != nil:
					a.release(self, m, held)
				}
			}
		})
	}
	w.Outcome = func(id int) string {
		text := fmt.Append(nil, len(scripts[id]))
		for _, r := range a.requests {
			if r.by.ID == id {
				text = appendSet(text, int64(r.by.Life), r.lock.Begin, r.record.Queued, r.lock.Cancelled, r.record.Admitted,
					r.lock.End, r.unlock.Begin, r.unlock.End)
				text = fmt.Append(text, r.record.Abandoned, r.record.Alone)
			}
		}
		for _, i := range changes[id] {
			text = appendSet(text, a.changes[i].op.Begin, a.changes[i].op.End)
		}
		return string(text)
	}
	if w.EndsAsleep = p.open; !p.open {
		return a.judge
	}
	return func() error {
		for _, r := range a.requests {
			r.lock.End = cmp.Or(r.lock.End, w.Now())
		}
		history := a.history()
		return cmp.Or(check.Lock(history, a.limit, a.changeHistory()...), a.triesFailedForCause(history))
	}
}

var firstHeaders = map[play][]byte{}

// fixIdentity gives the region the header that it had in the play's first run. A change
// stores the random identity in there, and the search needs all runs to store the same.
func (p play) fixIdentity(w *explore.World) {
	const headerBytes = 512
	file, err := shm.Open(path, shm.Access{})
	w.Must(err)
	if header := firstHeaders[p]; header != nil {
		_, err = file.WriteAt(header, 0)
	} else {
		firstHeaders[p] = make([]byte, headerBytes)
		_, err = file.ReadAt(firstHeaders[p], 0)
	}
	w.Must(cmp.Or(err, file.Close()))
}

// appendSet says of each time whether it is set.
func appendSet(text []byte, times ...int64) []byte {
	for _, time := range times {
		text = append(text, '0'+byte(min(time, 1)))
	}
	return text
}

// Rivals in consensus can spoil each other's attempts for ever. So a change is cancelled
// once it has looked at its context this often, which lets an update make one attempt, and
// a swap or a proposal two.
const rounds = 3

func (p play) stageRegister(w *explore.World, s subject.Subject, scripts []string) (judge func() error) {
	o := newObject(w, s, len(scripts))
	o.callers, o.rounds, o.noSuccessors = map[int][]int{}, rounds, !p.takeover
	for _, script := range scripts {
		warmUp, rest, _ := strings.Cut(script, "|")
		o.cast(role{warmUp: warmUp, script: rest})
	}
	w.Outcome = func(id int) string {
		var text []byte
		for _, i := range o.callers[id] {
			c, op := o.calls[i], o.ops[i]
			text = appendSet(fmt.Append(text, c.Slot, c.Value, c.Old, c.Refused, c.Harmless, op.Killed), op.Begin, op.End)
		}
		return string(text)
	}
	return o.judge
}

// A countdown is a context that is cancelled once it was asked some number of times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}
