//go:build ctsshook

package explore

import (
	"errors"
	"iter"
	"slices"

	"example.com/ctssnode/shm"
)

// A learner runs the scenario itself, to grow the histories and to have runs judged. It
// keeps its last run going, since the next question is likely to lie further along.
type learner struct {
	forest
	texts    table[string]
	scenario Scenario
	coverage Coverage

	follower *follower
	run      *World // nil once it has ended, with verdict
	verdict  error
	resume   func() (*World, bool)
	stop     func()
}

// follow brings the run to the end of a path.
func (l *learner) follow(p path) error {
	if f := l.follower; l.run == nil || len(f.path) >= len(p) || !slices.Equal(f.path, p[:len(f.path)]) {
		l.abandon()
		l.follower = &follower{plans: &l.plans}
		l.resume, l.stop = iter.Pull(func(yield func(*World) bool) {
			l.follower.more = yield
			steps, err := play(l.scenario, l.follower, nil)
			l.coverage.Runs, l.coverage.Steps, l.verdict = l.coverage.Runs+1, l.coverage.Steps+steps, err
		})
	}
	l.follower.path = append(l.follower.path, p[len(l.follower.path):]...)
	if l.run, _ = l.resume(); l.run == nil {
		return l.verdict
	}
	return nil
}

func (l *learner) abandon() {
	if l.stop != nil {
		l.stop()
	}
}

// atIdentity is the one word of a region that is random, and so differs between runs.
const atIdentity = 2

// learn adds the edge that the last turn of a path takes from a history, with a result.
func (l *learner) learn(p path, from history, result name) (edge, error) {
	if err := l.follow(p); err != nil {
		return edge{}, err
	}
	w, mover := l.run, l.run.processes[p[len(p)-1].target]
	ticks := l.follower.effects.ticks
	made, e := l.plan(from).call, edge{result: result, ticks: text(ticks).in(&l.texts)}
	if got := l.follower.effects.revealed; made.verb == loads && made.at != atIdentity && string(got) != l.texts.values[result] {
		return edge{}, errors.New("explore: the replica and the run disagree")
	}
	if made.verb == copiesIn {
		e.copied = text(shm.Bytes(w.disk.words[made.at:][:made.length])).in(&l.texts)
	}
	next := plan{call: mover.call, outcome: l.texts.name(w.Outcome(mover.ID)), acted: !made.verb.onlyLooks() || len(ticks) > 0}
	if next.call.verb == exits {
		e.to = l.root(mover, next)
	} else {
		next.cancellable, next.cancelled = mover.cancel != nil, mover.op != nil && mover.op.Cancelled != 0
		e.to = l.add(next, from)
	}
	l.connect(from, e)
	return e, nil
}
