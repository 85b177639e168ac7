//go:build linux

package integration

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/tests/harness"
)

var endings = []syscall.Signal{syscall.SIGHUP, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM}

func reporterArgs(t *testing.T, prefix ...string) []string {
	self, err := os.Executable()
	must(t, err)
	return slices.Concat([]string{"lock", newPath(t)}, prefix, []string{self, reportArgument})
}

// awaitSentinel waits out the first moments, in which a signal can come twice.
func awaitSentinel(t *testing.T, p *harness.Process) {
	t.Helper()
	p.Expect("entered")
	harness.Eventually(t, "the sentinel runs", func() bool {
		all := children(p.Pid())
		return len(all) == 2 && catches(all[0], syscall.SIGTERM) && catches(all[1], syscall.SIGTERM)
	})
}

// wantOnce sends another signal through the wrapper, which passes them on in turn,
// and by its arrival must have seen sig exactly once.
func wantOnce(t *testing.T, p *harness.Process, sig syscall.Signal) {
	t.Helper()
	marker := syscall.SIGTERM
	if sig == marker {
		marker = syscall.SIGHUP
	}
	p.Expect(fmt.Sprintf("<%v>", sig))
	p.Signal(marker)
	p.Expect(fmt.Sprintf("<%v>", marker))
	wantEqual(t, "deliveries", strings.Count(p.Stdout(), fmt.Sprintf("<%v>", sig)), 1)
}

func TestASignalReachesTheCommandOnce(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	toGroup := func(t *testing.T, p *harness.Process, sig syscall.Signal) { signalGroup(t, p, sig) }
	for _, way := range []struct {
		name   string
		attr   syscall.SysProcAttr
		prefix []string
		send   func(*testing.T, *harness.Process, syscall.Signal)
	}{
		{name: "to the wrapper", send: func(_ *testing.T, p *harness.Process, sig syscall.Signal) { p.Signal(sig) }},
		{name: "to the group", attr: syscall.SysProcAttr{Setpgid: true}, send: toGroup},
		{name: "to the session", attr: syscall.SysProcAttr{Setsid: true}, send: toGroup},
		{name: "to a group that the command left", attr: syscall.SysProcAttr{Setpgid: true}, prefix: []string{"setsid"}, send: toGroup},
	} {
		for _, sig := range append([]syscall.Signal{syscall.SIGUSR1, syscall.SIGUSR2, syscall.SIGWINCH}, endings...) {
			t.Run(way.name+"/"+sig.String(), func(t *testing.T) {
				harness.Need(t, way.prefix...)
				p := startWith(t, way.attr, reporterArgs(t, way.prefix...)...)
				awaitSentinel(t, p)
				way.send(t, p, sig)
				wantOnce(t, p, sig)
				wantSuccess(t, p.Finish())
			})
		}
	}
}

func TestASignalThatEndsTheCommandAbandonsTheLock(t *testing.T) {
	t.Parallel()
	for _, sig := range endings {
		path := newPath(t)
		p := harness.Start(t, "lock", path, "sh", "-c", "ulimit -c 0; echo entered; exec cat")
		p.Expect("entered")
		p.Signal(sig)
		wantEqual(t, sig.String(), p.Wait(), harness.Result{Status: 128 + int(sig), Stdout: "entered\n"})
		wantEqual(t, "abandoned", wantFree(t, path), true)
	}
}

func TestASignalEndsAWaitQuietly(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path)
	for _, sig := range endings {
		p := waiter(t, path)
		p.Signal(sig)
		r, how := p.Wait(), p.Cmd.ProcessState.Sys().(syscall.WaitStatus)
		if how.Signal() != sig && r.Status != 128+int(sig) || r.Stdout+r.Stderr != "" {
			t.Errorf("after %v: got %+v, %v", sig, r, p.Cmd.ProcessState)
		}
	}
	first.Finish()
	wantEqual(t, "abandoned", wantFree(t, path), false)
}

func TestQuitPrintsNoStacks(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	node := harness.Start(t, "node", path)
	ask(t, node, "write value")
	watch, status := harness.Start(t, "watch", path), harness.Start(t, "status", "--watch", path)
	watch.Expect("value")
	status.Expect("register")
	set := harness.Start(t, "set", "--max-value", "1M", newPath(t))
	_, err := set.Stdin.Write(make([]byte, 1<<20)) // more than a pipe holds, so it has begun to read
	must(t, err)
	for _, p := range []*harness.Process{node, watch, status, set} {
		p.Signal(syscall.SIGQUIT)
		r := p.Wait()
		wantEqual(t, p.Cmd.Args[1], harness.Result{Status: r.Status, Stderr: r.Stderr}, harness.Result{Status: 131})
	}
}

// ignoredBy returns the signals that a command ignores, started after a trap.
func ignoredBy(t *testing.T, trap, prefix string) string {
	return wantSuccess(t, shell(t, "trap '' "+trap+"; "+prefix+" grep -E 'SigIgn|SigBlk' /proc/self/status").Finish())
}

func TestIgnoredSignalsStayIgnored(t *testing.T) {
	t.Parallel()
	const kept = "HUP INT TSTP TTIN TTOU"
	path := newPath(t)
	wantEqual(t, "after a trap", ignoredBy(t, kept, "ctssnode lock "+path), ignoredBy(t, kept, ""))
	// The Go runtime overwrites the others before main runs. The manual says so.
	wantEqual(t, "the exceptions", ignoredBy(t, kept+" QUIT TERM PIPE USR1", "ctssnode lock "+path), ignoredBy(t, kept, ""))

	// They also survive a wait, and do not end it.
	first := holder(t, path)
	p := shell(t, "trap '' "+kept+`; exec ctssnode lock --verbose "$1" grep -E 'SigIgn|SigBlk' /proc/self/status`, path)
	p.Expect("waiting")
	p.Signal(syscall.SIGHUP)
	p.Signal(syscall.SIGTSTP)
	first.Finish()
	wantEqual(t, "after a wait", p.Finish().Stdout, ignoredBy(t, kept, ""))
}

func TestDescriptorsAndLimitsReachTheCommand(t *testing.T) {
	t.Parallel()
	const script = `cd "$1"; ulimit -Sn 500
		for n in 3 4 5 6 9 10 11 12 200; do eval "exec $n>out$n"; done
		ctssnode lock region bash -c 'for n in 3 4 5 6 9 10 11 12 200; do echo $n >&$n; done; ulimit -n'
		cat out3 out4 out5 out6 out9 out10 out11 out12 out200`
	wantEqual(t, "the output", strings.Join(strings.Fields(wantSuccess(t, shell(t, script, t.TempDir()).Finish())), " "),
		"500 3 4 5 6 9 10 11 12 200")

	// The exception: the Go runtime opens a standard stream that was closed.
	wantEqual(t, "a closed input", wantSuccess(t, shell(t, `ctssnode lock "$1" readlink /proc/self/fd/0 <&-`, newPath(t)).Finish()),
		"/dev/null\n")
}

func TestCtrlZSendsAWaiterToTheBack(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path)
	suspended, other := waiter(t, path), waiter(t, path)
	awaitQueue := func(want ...int) {
		t.Helper()
		harness.Eventually(t, fmt.Sprint("the waiters are ", want), func() bool {
			return slices.Equal(pids(inspect(t, path).Waiters), want)
		})
	}
	for range 2 { // the second time needs the handler back
		suspended.Signal(syscall.SIGTSTP)
		awaitState(t, suspended.Pid(), "T")
		awaitQueue(other.Pid())
		suspended.Signal(syscall.SIGCONT)
		harness.Eventually(t, "it waits again", func() bool { return catchesSuspend(suspended.Pid()) })
		awaitQueue(other.Pid(), suspended.Pid())
	}
	first.Finish()
	other.Expect("entered")
	other.Finish()
	suspended.Expect("entered\n")

	// Once the command runs, Ctrl-Z stops it with its wrapper, and the lock stays held.
	signalGroup(t, suspended, syscall.SIGTSTP)
	awaitState(t, suspended.Pid(), "T")
	harness.Eventually(t, "status shows it", func() bool { return report(t, path).Holders[0].Stopped })
	wantBusy(t, path)
	signalGroup(t, suspended, syscall.SIGCONT)
	wantSuccess(t, suspended.Finish())
}

func TestCtrlZLeavesTheLineForASlot(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path, "--slots", "1")
	suspended, other := waiter(t, path), waiter(t, path)
	suspended.Signal(syscall.SIGTSTP)
	awaitState(t, suspended.Pid(), "T")
	first.Finish()
	other.Expect("entered")
	suspended.Signal(syscall.SIGCONT)
	other.Finish()
	suspended.Expect("entered\n")
}

func TestAFrozenWaiterHoldsUpTheLineVisibly(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path)
	frozen, other := waiter(t, path), waiter(t, path)
	frozen.Signal(syscall.SIGSTOP)
	awaitState(t, frozen.Pid(), "T")
	if table := succeed(t, "status", path); !strings.Contains(table, "waiter 1, stopped") || strings.Count(table, "stopped") != 1 {
		t.Fatalf("status does not single it out:\n%s", table)
	}
	first.Finish()
	wantEqual(t, "a wait", harness.Run(t, lockArgs(path, "-w.2")...), harness.Result{Status: 1})
	wantEqual(t, "the output of the one behind", other.Stdout(), "")
	frozen.Signal(syscall.SIGCONT)
	frozen.Expect("entered")
}

func TestWaitingForAnAncestorIsSaid(t *testing.T) {
	t.Parallel()
	for name, between := range map[string][]string{"parent": nil, "further up": {"sh", "-c", `sh -c '"$@"; exit' sh "$@"; exit`, "sh"}} {
		t.Run(name, func(t *testing.T) {
			path := newPath(t)
			p := startWith(t, syscall.SysProcAttr{Setpgid: true},
				slices.Concat([]string{"lock", path}, between, []string{harness.Binary(t)}, lockArgs(path))...)
			defer kill(t, p)
			p.Expect("ctssnode: waiting for its own ancestor, pid ")
		})
	}
}
