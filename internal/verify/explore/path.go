//go:build ctsshook

package explore

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A turn is a move of [All], with the number to pick if it is a choice.
type turn struct {
	move
	number int
	plan   name // of the target, as a replica took the turn
}

// A path is a schedule of [All]: every turn of a run.
type path []turn

// String gives, for instance, "all,12r0,1d0,1r1p1", with a count before each turn.
func (p path) String() string {
	var text strings.Builder
	for text.WriteString("all"); len(p) > 0; {
		n := 1
		for n < len(p) && p[n].move == p[0].move && p[n].number == p[0].number {
			n++
		}
		if fmt.Fprintf(&text, ",%d%c%d", n, p[0].action, p[0].target); p[0].number != 0 {
			fmt.Fprintf(&text, "%c%d", pick, p[0].number)
		}
		p = p[n:]
	}
	return text.String()
}

func parsePath(fields []string) (*follower, error) {
	var f follower
	for _, field := range fields {
		var count uint16
		var t turn
		if _, err := fmt.Sscanf(field+"p0", "%d%c%dp%d", &count, &t.action, &t.target, &t.number); err != nil {
			return nil, err
		}
		if !slices.Contains([]action{run, kill, cancel, drain, freeze, pass}, t.action) || t.target < 0 || t.number < 0 {
			return nil, fmt.Errorf("%s is not a move", field)
		}
		f.path = append(f.path, slices.Repeat(path{t}, int(count))...)
	}
	return &f, nil
}

// A follower is the chooser that follows a path. It leaves nothing to the world: each
// call is a turn, each post is buffered, and time passes only when the path says so.
type follower struct {
	path    path
	taken   int
	more    func(*World) bool // if set, lengthens the path at its end, or ends the run
	effects effects           // of the last turn of the path
	plans   *table[plan]      // if set, processes must make the calls that the turns' plans say
}

var (
	errAbandoned   = errors.New("explore: the run is not needed any more")
	errHiddenInput = errors.New("explore: a process went on differently after the same results; " +
		"it depends on something other than the file, or the stand-in kernel does not reveal all that it returns")
)

func (f *follower) choose(w *World, _ *Process) move {
	if f.taken == len(f.path) && f.more != nil && !f.more(w) {
		w.Fail(errAbandoned)
	}
	if f.taken == len(f.path) || !w.allows(f.path[f.taken].move) {
		w.Fail(errDiverged)
	}
	t := f.path[f.taken]
	if f.taken++; f.plans != nil && t.action == run && w.processes[t.target].call != f.plans.values[t.plan].call {
		w.Fail(errHiddenInput)
	}
	if w.effects = nil; f.taken == len(f.path) {
		f.effects.forget()
		w.effects = &f.effects
	}
	return t.move
}

func (f *follower) pick(n int) int { return f.path[f.taken-1].number % n }

func (*follower) took(*World, *Process) {}

func (*follower) delay() bool { return true }
