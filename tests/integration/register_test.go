//go:build linux

package integration

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/tests/harness"
)

func TestBinaryValuesRoundTrip(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	path := memoryPath(t)
	for _, size := range []int{16 << 20, 1, 4097} {
		value := make([]byte, size)
		rand.NewChaCha8([32]byte{}).Read(value)
		value[0] = 0xff // so it is not UTF-8
		cmd := exec.Command(harness.Binary(t), "set", "--max-value", "16M", path)
		cmd.Stdin = bytes.NewReader(value)
		wantSuccess(t, harness.StartCmd(t, cmd).Wait())
		if succeed(t, "get", path) != string(value) {
			t.Fatalf("%d bytes came back changed from get", size)
		}

		value[size-1] = 0xfe
		encoded := base64.StdEncoding.EncodeToString(value)
		node := harness.Start(t, "node", path)
		fmt.Fprintf(node.Stdin, "write64 %s\nread\n", encoded)
		if wantSuccess(t, node.Finish()) != `{"slot":0}`+"\n"+`{"value_base64":"`+encoded+`"}`+"\n" {
			t.Fatalf("%d bytes came back changed from node", size)
		}
	}
}

func TestSetCreatesNoRegisterTooSmallForItsValue(t *testing.T) {
	t.Parallel()
	for _, algorithm := range mrmw.Algorithms() {
		r, err := mrmw.Open(memoryPath(t), mrmw.WithAlgorithm(algorithm))
		must(t, err)
		must(t, r.Close())
		path, largest := memoryPath(t), strings.Repeat("x", r.MaxValue())
		wantError(t, harness.Run(t, "set", "--algorithm", algorithm, path, largest+"x"), 65, fmt.Sprint("at most ", len(largest)))
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%s: the refusal left a file", algorithm)
		}
		succeed(t, "set", "--algorithm", algorithm, path, largest)
	}
}

func TestASecondWriterFindsASingleWriterRegisterBusy(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	node := harness.Start(t, "node", "--algorithm", "li-vitanyi-singlewriter", path)
	ask(t, node, "write first")
	wantError(t, harness.Run(t, "set", path, "second"), 1, "one writer at a time")
	wantEqual(t, "the value", succeed(t, "get", path), "first")
	node.Finish()
	succeed(t, "set", path, "second")
}

func TestTheAdviceToAPlainCounterKeepsItsNumber(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, create, want string }{
		{"n", `ctssnode set "$1" 30000`, "30001\n600\n"},
		{"it's $n", `ctssnode set --mode 640 --max-value 8K "$1" "$(printf %8000d 7)"`, "8\n640\n"},
		{"-n", `ctssnode init --kind register -- "$1"`, "1\n600\n"},
		{"link", `ctssnode set n 5 && ln -s n "$1"`, "6\n600\n"},
	} {
		folder := t.TempDir()
		run := func(script string) harness.Result { return shell(t, `cd "$2" && `+script, c.name, folder).Wait() }
		wantSuccess(t, run(c.create))
		refusal := run(`ctssnode add -- "$1"`)
		wantError(t, refusal, 65, "algorithm gls")
		advice := refusal.Stderr[strings.LastIndex(refusal.Stderr, ": ")+2:]
		wantSuccess(t, run(advice))
		wantEqual(t, advice, wantSuccess(t, run(`ctssnode add -- "$1" && stat -Lc %a -- "$1"`)), c.want)
	}
}

func TestTheValueOutlivesEveryWriter(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	path := newPath(t)
	const script = `for i in $(seq "$2"); do ctssnode set --slots 2 "$1" "$3$i" || exit; done`
	rounds := fmt.Sprint(scale(40, 2000))
	var writers []*harness.Process
	for _, name := range []string{"a", "b", "c"} {
		writers = append(writers, shell(t, script, path, rounds, name))
	}
	for _, p := range writers {
		wantSuccess(t, p.Wait())
	}
	wantEqual(t, "participants", len(report(t, path).Participants), 0)
	wantEqual(t, "the last round's value", succeed(t, "get", path)[1:], rounds)
}

func TestWatchWaitsForTheFileAndPrintsEachChange(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	watch := harness.Start(t, "watch", path)
	watch.Expect("waiting for " + path + " to be created")
	want := ""
	for _, value := range []string{"one", "", "tab\tand \xff", "one"} {
		succeed(t, "set", path, value)
		succeed(t, "set", path, value) // no change
		want += value + "\n"
		watch.Expect(want)
	}
	wantEqual(t, "the output", watch.Stdout(), want)
}

func TestAFrozenNodeBlocksNoOne(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	node := harness.Start(t, "node", path)
	ask(t, node, "write old")
	node.Signal(syscall.SIGSTOP)
	awaitState(t, node.Pid(), "T")
	succeed(t, "set", path, "new")
	wantEqual(t, "the value", succeed(t, "get", path), "new")
	if table := succeed(t, "status", path); !strings.Contains(table, fmt.Sprintf("0, stopped  %d", node.Pid())) {
		t.Fatalf("status does not show it:\n%s", table)
	}
}

func TestNodesAgreeOnTheOrderOfLabels(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	one := harness.Start(t, "node", path)
	ask(t, one, "label a")
	other := harness.Start(t, "node", path)
	ask(t, other, "label b")
	ask(t, one, "label c")
	const want = `{"order":[{"slot":1,"value":"b"},{"slot":0,"value":"c"}]}`
	wantEqual(t, "one scan", ask(t, one, "scan"), want)
	one.Finish()
	wantEqual(t, "the other scan", ask(t, other, "scan"), want)
}

func TestANodeQueuesWithCommands(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path)
	node := harness.Start(t, "node", path)
	fmt.Fprintln(node.Stdin, "lock")
	harness.Eventually(t, "the node waits", func() bool { return catchesSuspend(node.Pid()) && len(inspect(t, path).Waiters) == 1 })
	next := waiter(t, path)
	kill(t, first)
	node.Expect(`{"locked":true,"abandoned":true}`)
	wantEqual(t, "the output of the one behind", next.Stdout(), "")
	node.Signal(syscall.SIGTERM) // which it caught only while it waited
	next.Expect("entered1")
}

func TestEveryAlgorithmCanBeChosen(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	for _, name := range mutex.Algorithms() {
		path := newPath(t)
		first := holder(t, path, "--algorithm", name)
		next := waiter(t, path)
		wantEqual(t, "the lock's algorithm", report(t, path).Algorithm, name)
		first.Finish()
		wantEqual(t, name, wantSuccess(t, next.Finish()), "entered\n")
	}
	for _, name := range mrmw.Algorithms() {
		path := newPath(t)
		succeed(t, "set", "--algorithm", name, path, "value")
		wantEqual(t, "the register's algorithm", report(t, path).Algorithm, name)
		wantEqual(t, name, succeed(t, "get", path), "value")
	}
}
