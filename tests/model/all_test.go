//go:build ctsshook

package model

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

// A play is short enough for every schedule. Each process has a script, of which the
// part before the bar runs alone.
//
// For a register, the letters are a role's. For a lock, x is an exclusive request, s a
// shared one, t a try, c one that may be cancelled and 1 one for a single permit; u
// unlocks if the request got in, and a dot waits until the others are at rest.
type play struct {
	size     size
	subject  subject.Subject
	name     string
	scripts  string
	kill     bool
	takeover bool // a successor joins, and goes on with the script
	open     bool // some never unlock, so others may sleep for good
	limit    int  // of a lock, if not 1
	rounds   int  // after which a change by consensus is cancelled, since rivals can spoil each other's for ever
}

var plays = []play{
	{size: tiny, subject: glsRegister, name: "register/two writes", scripts: "w|w w|w", kill: true, takeover: true},
	{size: tiny, subject: subject.Consensus, name: "consensus/update and read", scripts: "w|u w|r"},
	{size: quick, subject: glsRegister, name: "register/two writes and a read", scripts: "w|w w|w w|r"},
	{size: quick, subject: glsLock, name: "lock/two", scripts: "|xu |xu"},
}

// A size says when a play is searched: in every test run, or from which CTSS_PROVE on.
type size int

const (
	tiny size = iota
	quick
	full
)

func TestAllSchedules(t *testing.T) {
	harness.SkipIfShort(t)
	largest, known := map[string]size{"": tiny, "quick": quick, "full": full}[os.Getenv("CTSS_PROVE")]
	if !known {
		t.Fatal("CTSS_PROVE must be quick or full")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(50)) // this search does keep much
	for _, p := range plays {
		if p.size > largest {
			continue
		}
		t.Run(p.name, func(t *testing.T) {
			search(t, p.scenario, func() (explore.Coverage, error) {
				start := time.Now()
				c, err := explore.All(p.scenario)
				if err == nil && largest > tiny {
					fmt.Printf("covered: %-42s %9d states %7d runs %4.0f s\n", p.name, c.States, c.Runs, time.Since(start).Seconds())
				}
				return c, err
			})
		})
	}
}

func (p play) scenario(w *explore.World) error {
	judge := p.stageRegister
	if p.subject == glsLock {
		judge = p.stageLock
	}
	verdict := judge(w, strings.Fields(p.scripts))
	if p.kill {
		w.Deaths = 1
	}
	w.Run()
	return verdict()
}

func (p play) stageLock(w *explore.World, scripts []string) (judge func() error) {
	a := newArena(w, p.subject, len(scripts), cmp.Or(p.limit, 1))
	wishes := map[byte]wish{'x': {weight: a.limit}, 's': {}, 't': {weight: a.limit, try: true},
		'c': {weight: a.limit, cancellable: true}, '1': {weight: 1}}
	for id := range scripts {
		w.Go(func(self *explore.Process) {
			if self.Life > 0 && !p.takeover {
				return
			}
			m := a.join()
			var held *request
			for scripts[id] != "" {
				letter := scripts[id][0]
				switch scripts[id] = scripts[id][1:]; {
				case letter == '|':
					self.Ready()
				case letter == '.':
					self.Pause()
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
				text = fmt.Append(text, r.record.Abandoned)
			}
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
		return check.Lock(a.history(), a.limit)
	}
}

// appendSet says of each time whether it is set.
func appendSet(text []byte, times ...int64) []byte {
	for _, time := range times {
		text = append(text, '0'+byte(min(time, 1)))
	}
	return text
}

func (p play) stageRegister(w *explore.World, scripts []string) (judge func() error) {
	o := newObject(w, p.subject, len(scripts))
	o.callers, o.rounds, o.noSuccessors = map[int][]int{}, p.rounds, !p.takeover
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
