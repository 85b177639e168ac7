//go:build ctsshook

package model

import (
	"errors"
	"os"
	"runtime/debug"
	"strconv"
	"testing"

	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

// path names the explorer's one file.
const path = "region"

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // each run leaves much garbage and keeps nothing
	m.Run()
}

// forEach runs a subtest for each subject.
func forEach(t *testing.T, subjects []subject.Subject, test func(*testing.T, subject.Subject)) {
	for _, s := range subjects {
		t.Run(s.String(), func(t *testing.T) { test(t, s) })
	}
}

// budget returns how many steps to spend on a subject, given the thousands for
// an ordinary one. Counting steps, not seconds, makes every run the same.
func budget(s subject.Subject, thousands int) int {
	if s.IsDefault() {
		thousands *= 6
	}
	if harness.Long() {
		thousands *= 50
	} else if testing.Short() {
		return 25 * thousands
	}
	return 1000 * thousands
}

// exhaust tries every schedule with one deviation, or two for the default
// algorithm, and with more as far as the budget goes. Under -short it is one fewer.
func exhaust(t *testing.T, s subject.Subject, scenario explore.Scenario) {
	t.Helper()
	exhaustAtLeast(t, s, 2, scenario)
}

// exhaustAtLeast sets the deviations for the default algorithm.
func exhaustAtLeast(t *testing.T, s subject.Subject, deviations int, scenario explore.Scenario) {
	t.Helper()
	if !s.IsDefault() {
		deviations = 1
	}
	if testing.Short() {
		deviations--
	}
	search(t, scenario, func() (explore.Coverage, error) {
		return explore.Exhaust(scenario, deviations, budget(s, 100))
	})
}

// twoIfLong is the deviations of a play that would take too long with two.
func twoIfLong() int {
	if harness.Long() {
		return 2
	}
	return 1
}

// sample tries random schedules. CTSS_SEED sets the first seed.
func sample(t *testing.T, steps int, scenario explore.Scenario) {
	t.Helper()
	var first uint64
	if text, set := os.LookupEnv("CTSS_SEED"); set {
		var err error
		if first, err = strconv.ParseUint(text, 10, 64); err != nil {
			t.Fatalf("CTSS_SEED must be a whole number: %v", err)
		}
	}
	search(t, scenario, func() (explore.Coverage, error) { return explore.Random(scenario, first, steps) })
}

// search explores, or replays the schedule in CTSS_REPLAY with a trace.
func search(t *testing.T, scenario explore.Scenario, how func() (explore.Coverage, error)) {
	t.Helper()
	if schedule := os.Getenv("CTSS_REPLAY"); schedule != "" {
		if err := explore.Replay(scenario, schedule, t.Output()); err != nil {
			t.Fatal(err)
		}
		return
	}
	coverage, err := how()
	t.Logf("%+v", coverage)
	if failure, failed := errors.AsType[*explore.Failure](err); failed {
		t.Fatalf("%v\nto replay: CTSS_REPLAY=%s go test -tags ctsshook ./tests/model -run '^%s$'",
			failure.Err, failure.Schedule, t.Name())
	}
}

// A gauge tells how many slots were ever used.
type gauge struct {
	world  *explore.World
	region *layout.Region
}

// bound returns an [explore.Op.Bound].
func (g *gauge) bound(formula func(k int) int) func() int {
	if formula == nil {
		return nil
	}
	return func() int {
		if g.region == nil {
			var err error
			g.region, err = layout.Observe(path)
			g.world.Must(err)
		}
		return formula(g.region.Used())
	}
}

// oneOf lets the schedule choose.
func oneOf[T any](w *explore.World, choices ...T) T { return choices[w.Choose(len(choices))] }
