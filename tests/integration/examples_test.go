//go:build linux

package integration

import (
	"strings"
	"testing"

	"example.com/ctssnode/tests/harness"
)

func TestTheBashExample(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	output := wantSuccess(t, harness.StartCmd(t, onPath(t, "bash", "../../examples/nodes.sh")).Finish())
	// Beside bob's last label, ann and cat go round the cycle 3, 4, 5 of the last digit.
	const want = "cat 52 42 53 bob ann cat ann 54 42 53 bob cat ann cat 54 42 55 bob ann cat ann 53 42 55 bob cat ann"
	if words := strings.Join(strings.Fields(output), " "); !strings.Contains(words, want) || !strings.HasSuffix(words, "dan ann cat") {
		t.Errorf("it printed\n%s", output)
	}
}

func TestThePythonExample(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	folder := t.TempDir()
	var workers []*harness.Process
	for range 3 {
		workers = append(workers, harness.StartCmd(t, onPath(t, "python3", "../../examples/counter.py", folder, "50")))
	}
	for _, p := range workers {
		wantSuccess(t, p.Finish())
	}
	wantEqual(t, "the count", succeed(t, "get", folder+"/counter"), "150")
}
