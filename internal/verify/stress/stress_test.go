//go:build linux

package stress

import (
	"context"
	"os"
	"slices"
	"testing"

	"example.com/ctssnode/ctss"
	"example.com/ctssnode/internal/verify/stress/history"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
)

func TestEveryKindAndAlgorithmKeepsItsPromises(t *testing.T) {
	for _, target := range Targets("", Every) {
		t.Run(string(target.Kind)+"/"+target.Algorithm, func(t *testing.T) {
			c := config(t, target, 25)
			if slices.Contains(Targets("", ""), target) {
				c.Kills = harness.Size(25, 75, 75)
			} else if testing.Short() {
				t.Skip("-short runs only the default algorithm")
			} else if target.Kind != layout.CTSS && slices.Contains(ctss.Algorithms(), target.Algorithm) && !harness.Long() {
				t.Skip("its timestamp system runs alone; set CTSS_LONG=1")
			}
			if harness.Long() {
				c.Kills = 3000
			}
			v := mustRun(t, c)
			if v.Result != Passed {
				t.Fatal(v)
			}
			expectEmpty(t, c.Dir)
			// A pass means little unless the run did what it is there for.
			if v.Kills < c.Kills || v.KillsInside == 0 || v.Freezes == 0 {
				t.Errorf("too gentle: %v", v)
			}
			if target.Kind == layout.Lock && v.Queued == 0 {
				t.Error("no request was seen waiting, so the arrival order went unchecked")
			} else if target.Kind != layout.Lock && v.BesideFrozen == 0 {
				t.Error("nothing ran beside a frozen process")
			}
		})
	}
}

func TestFewAndManyProcesses(t *testing.T) {
	harness.SkipIfShort(t)
	for _, procs := range []int{2, 12} {
		for _, target := range Targets("", "") {
			c := config(t, target, 10)
			c.Procs = procs
			if v := mustRun(t, c); v.Result != Passed {
				t.Error(v)
			}
		}
	}
}

func TestFilesAreReusedAsProcessesComeAndGo(t *testing.T) {
	harness.SkipIfShort(t)
	c := config(t, Targets(layout.Register, "")[0], 30)
	c.Procs = 2
	c.Progress = func(v *Verdict) {
		folders, _ := os.ReadDir(c.Dir)
		files, err := os.ReadDir(c.Dir + "/" + folders[0].Name())
		if most := 1 + 2*c.Procs*(1+mostDeaths); err != nil || len(files) > most {
			t.Errorf("%d files after %d kills, want at most %d (%v)", len(files), v.Kills, most, err)
		}
	}
	mustRun(t, c)
}

func TestOnlyTheLastRoundsAreRemembered(t *testing.T) {
	for name, round := range map[string]history.Round{
		"operations": {Ops: make([]history.Op, mostShownOps/4)},
		"kills":      {Kills: make([]history.Kill, mostShownKills/4)},
	} {
		var recent []history.Round
		for round.Begin = range int64(100) {
			recent = remember(recent, round)
		}
		if len(recent) != 4 || recent[3].Begin != 99 {
			t.Errorf("%s: kept %d rounds, from number %d", name, len(recent), recent[0].Begin)
		}
	}
	if recent := remember(nil, history.Round{Ops: make([]history.Op, mostShownOps+1)}); len(recent) != 1 {
		t.Error("a long last round was dropped")
	}
}

func TestAnInterruptedRunIsNoPass(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	c := config(t, Targets(layout.Lock, "")[0], 0)
	c.Progress = func(*Verdict) { cancel() }
	v, err := Run(ctx, c)
	if err != nil || v.Result != Interrupted || v.Operations == 0 {
		t.Fatal(v, err)
	}
	expectEmpty(t, c.Dir)
}

func TestParticipantsThatDoNotStart(t *testing.T) {
	harness.Need(t, "/bin/sh")
	c := config(t, Targets(layout.Lock, "")[0], 1)
	c.Participant = []string{"/no/such/program"}
	if v, err := Run(context.Background(), c); err == nil {
		t.Errorf("got a verdict without participants: %v", v)
	}
	expectEmpty(t, c.Dir)

	c.Participant = []string{"/bin/sh", "-c", `printf 'no \033[1mthreads\n' >&2; exit 2`}
	if v := mustRun(t, c); v.Result != Undecided || !contains(v.String(), "exit status 2", `no \x1b[1mthreads`) {
		t.Error(v)
	}
}
