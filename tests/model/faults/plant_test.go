//go:build ctsshook

package faults

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/ctssnode/tests/harness"
)

// A fault is a change to one file that a test must catch.
type fault struct {
	name        string
	file        string // from the module's root
	text        string // must occur exactly once
	replacement string
	test        string // for -run
	complaint   string // a regular expression
}

func TestFaults(t *testing.T) { plantAll(t, faults, model, !testing.Short()) }

// The texts of these are checked in every run, but building each takes a second.
func TestMoreFaults(t *testing.T) { plantAll(t, moreFaults, model, harness.Long()) }

func TestFaultsWithRealProcesses(t *testing.T) { plantAll(t, realFaults, steps, harness.Long()) }

func plantAll(t *testing.T, all []fault, suite string, run bool) {
	for _, f := range all {
		t.Run(f.name, func(t *testing.T) {
			overlay := f.plant(t)
			if !run {
				t.Skip("too slow for this run; CTSS_LONG=1 plants every fault")
			}
			t.Parallel()
			f.expectComplaint(t, suite, overlay)
		})
	}
}

const root, model, steps = "../../..", "./tests/model", "./tests/integration/steps"

// plant writes the faulty file, and returns the path of an overlay that uses it.
func (f fault) plant(t *testing.T) string {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	shipped, err := filepath.Abs(filepath.Join(root, f.file))
	must(err)
	source, err := os.ReadFile(shipped)
	must(err)
	if n := strings.Count(string(source), f.text); n != 1 {
		t.Fatalf("%s has %q %d times, not once; bring the fault up to date", f.file, f.text, n)
	}
	folder := t.TempDir()
	faulty, overlay := filepath.Join(folder, "faulty.go"), filepath.Join(folder, "overlay.json")
	must(os.WriteFile(faulty, []byte(strings.Replace(string(source), f.text, f.replacement, 1)), 0o600))
	mapping, err := json.Marshal(map[string]map[string]string{"Replace": {shipped: faulty}})
	must(err)
	must(os.WriteFile(overlay, mapping, 0o600))
	return overlay
}

// runTests runs some tests of a suite with a fault planted, up to the first failure.
func runTests(t *testing.T, tests, suite, overlay string) (output []byte, err error) {
	harness.Need(t, "go")
	cmd := exec.CommandContext(t.Context(), "go", "test", "-tags=ctsshook", "-overlay="+overlay,
		"-vet=off", "-count=1", "-failfast", "-run="+tests, suite)
	// The search stops at the fault, so a long one costs nothing if all is well. It
	// keeps this test from depending on the luck of the first few seeds.
	cmd.Dir, cmd.Env = root, append(os.Environ(), "CTSS_LONG=1", "CTSS_PROVE=full", "CTSS_REPLAY=")
	return cmd.CombinedOutput()
}

func (f fault) expectComplaint(t *testing.T, suite, overlay string) {
	output, err := runTests(t, f.test, suite, overlay)
	switch {
	case err == nil:
		t.Errorf("%s did not notice the fault:\n%s", f.test, output)
	case !strings.Contains(string(output), "--- FAIL") || !regexp.MustCompile(f.complaint).Match(output):
		t.Errorf("want the complaint %q, got:\n%s", f.complaint, output)
	default:
		t.Logf("%s", output)
	}
}
