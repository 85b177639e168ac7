//go:build linux

package integration

import (
	"fmt"
	"syscall"
	"testing"

	"example.com/ctssnode/tests/harness"
)

// client holds a lock through a node, and is slow to clean up after a signal.
const client = `
import signal, subprocess, sys
for ending in signal.SIGHUP, signal.SIGQUIT, signal.SIGTERM:
    signal.signal(ending, signal.default_int_handler)
node = subprocess.Popen(["ctssnode", "node", sys.argv[1]], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
def ask(request):
    print(request, file=node.stdin, flush=True)
    print(node.stdout.readline())
try:
    ask("lock")
    exec(sys.stdin.readline())
except KeyboardInterrupt:
    print("cleaning up")
    sys.stdin.readline()
    ask("unlock")`

func TestANodeHoldsUntilItsClientLetsGo(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	for _, sig := range endings {
		path := newPath(t)
		p := python(t, client, path)
		p.Expect(`"locked":true`)
		next := waiter(t, path)
		signalGroup(t, p, sig)
		p.Expect("cleaning up")
		wantBusy(t, path)
		wantEqual(t, "the waiter, after "+sig.String(), next.Stdout(), "")
		fmt.Fprintln(p.Stdin)
		p.Expect(`"locked":false`)
		next.Expect("entered\n")
	}
}

func TestANodeAbandonsTheLockWithItsClient(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	for _, ending := range []string{"signal.raise_signal(9)", "node.terminate(); sys.stdin.readline()"} {
		path := newPath(t)
		p := python(t, client, path)
		p.Expect(`"locked":true`)
		next := waiter(t, path)
		fmt.Fprintln(p.Stdin, ending)
		next.Expect("entered1")
	}
}

func TestANodeLeavesTheLineWithItsClient(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	path := newPath(t)
	first := holder(t, path)
	p := python(t, client, path)
	waiters := func(n int) func() bool { return func() bool { return len(inspect(t, path).Waiters) == n } }
	harness.Eventually(t, "the node waits", waiters(1))
	p.Signal(syscall.SIGKILL)
	harness.Eventually(t, "the node leaves", waiters(0))

	// The end of its input alone is no reason to leave.
	script := shell(t, `printf 'lock\nunlock\n' | ctssnode node "$1"`, path)
	harness.Eventually(t, "the script waits", waiters(1))
	first.Finish()
	wantEqual(t, "the answers", wantSuccess(t, script.Finish()), `{"locked":true,"abandoned":false}`+"\n"+`{"locked":false}`+"\n")
}
