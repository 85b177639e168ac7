//go:build linux

package stress

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/tests/harness"
)

func contains(s string, parts ...string) bool {
	return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(s, part) })
}

// broken describes a run that goes on until it finds the flaw.
func broken(t *testing.T, name string) Config {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return Config{Target: Targets(flaws[name].target.Kind, flaws[name].target.Algorithm)[0], Procs: 4, Duration: harness.Patience, Seed: 1,
		Dir: t.TempDir(), Participant: []string{self, asParticipant, name}, Patience: harness.Patience}
}

func TestEachBrokenPromiseIsFound(t *testing.T) {
	harness.SkipIfShort(t)
	for name, f := range flaws {
		if f.breaks == nil {
			continue
		}
		t.Run(name, func(t *testing.T) {
			v := mustRun(t, broken(t, name))
			i := slices.IndexFunc(v.Properties, func(p Finding) bool { return p.Result == Violated })
			if v.Result != Violated || i < 0 || !slices.Contains(f.breaks, v.Properties[i].Property) {
				t.Fatalf("want a violation of one of %q, got %v", f.breaks, v)
			}
			expectEvidence(t, v, f.breaks[0] != NoErrors)
		})
	}
}

func TestAStallIsUndecided(t *testing.T) {
	harness.SkipIfShort(t)
	for name, want := range map[string][]string{
		"lock that a death wedges": {"is stuck in lock"},
		"register under flock":     {"is stuck in write", "is frozen in write"},
	} {
		t.Run(name, func(t *testing.T) {
			// A slow machine can stall a run first, in some other way.
			c := broken(t, name)
			for c.Patience = 500 * time.Millisecond; ; c.Patience *= 2 {
				v := mustRun(t, c)
				if v.Result == Undecided && contains(v.Detail, want...) {
					expectEvidence(t, v, true)
					return
				}
				if v.Result != Undecided || c.Patience > harness.Patience {
					t.Fatalf("want a stall with %q, got %v", want, v)
				}
			}
		})
	}
}

func expectEvidence(t *testing.T, v *Verdict, marked bool) {
	t.Helper()
	if !contains(v.String(), v.Evidence, v.Detail) {
		t.Errorf("the verdict hides the evidence or the cause: %v", v)
	}
	read := func(name string) string {
		content, err := os.ReadFile(filepath.Join(v.Evidence, name))
		if err != nil || len(content) == 0 {
			t.Errorf("the evidence lacks %s (%v)", name, err)
		}
		return string(content)
	}
	read("region")
	var kept Verdict
	if err := json.Unmarshal([]byte(read("verdict.json")), &kept); err != nil || kept.Result != v.Result {
		t.Errorf("verdict.json says %q (%v)", kept.Result, err)
	}
	for line := range strings.Lines(read("history.jsonl")) {
		if !json.Valid([]byte(line)) {
			t.Fatalf("history.jsonl has the line %q", line)
		}
	}
	if page := read("timeline.html"); marked && !strings.Contains(page, `"s":true`) {
		t.Errorf("the timeline marks no operation for %v", v)
	}
}

func TestAViolationFailsTheCommand(t *testing.T) {
	c := broken(t, "ctss ordered by slot")
	page, printed := filepath.Join(c.Dir, "page.html"), filepath.Join(c.Dir, "printed")
	output, err := os.Create(printed)
	if err != nil {
		t.Fatal(err)
	}
	defer output.Close()
	defer func(stdout *os.File) { os.Stdout = stdout }(os.Stdout)
	os.Stdout = output
	if err := (Tour{Config: c, Targets: []Target{c.Target}, HTML: page}).Run(); err != exit.Failure {
		t.Errorf("the command ends with %v", err)
	}
	for _, path := range []string{page, printed} {
		if content, _ := os.ReadFile(path); !contains(string(content), "ctss (gls): VIOLATED", c.Dir) {
			t.Errorf("%s lacks the verdict or the evidence's place", path)
		}
	}
}
