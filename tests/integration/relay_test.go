//go:build linux

package integration

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/tests/harness"
)

func TestAFloodOfOneSignalDoesNotDelayAnother(t *testing.T) {
	t.Parallel()
	p := startWith(t, syscall.SysProcAttr{Setpgid: true}, reporterArgs(t)...)
	awaitSentinel(t, p)
	// Each is taken before the next is sent, so that the kernel merges none.
	flood := harness.Size(300, 3000, 30000)
	for range flood {
		p.Signal(syscall.SIGWINCH)
		for !strings.Contains(contents(t, fmt.Sprintf("/proc/%d/status", p.Pid())), "ShdPnd:\t0000000000000000") {
		}
	}
	before := strings.Count(p.Stdout(), "<window changed>")
	p.Signal(syscall.SIGTERM)
	p.Expect("<terminated>")
	ahead, _, _ := strings.Cut(p.Stdout(), "<terminated>")
	if n := strings.Count(ahead, "<window changed>") - before; n > flood/3 {
		t.Errorf("%d of the flood came before the TERM", n)
	}
	wantSuccess(t, p.Finish())
}

func TestSignalsAreRelayedWhateverTheCallerDidWithThem(t *testing.T) {
	t.Parallel()
	for _, state := range []string{"--ignore-signal", "--block-signal"} {
		t.Run(state, func(t *testing.T) {
			p := shell(t, `exec env "$1" ctssnode "${@:2}"`, append([]string{state}, reporterArgs(t)...)...)
			awaitSentinel(t, p)
			for _, sig := range append([]syscall.Signal{syscall.SIGUSR1, syscall.SIGUSR2, syscall.SIGWINCH}, endings...) {
				p.Signal(sig)
				p.Expect(fmt.Sprintf("<%v>", sig))
			}
			wantSuccess(t, p.Finish())
		})
	}
}

func TestAServiceThatStopsCleanlyLeavesNoNotice(t *testing.T) {
	t.Parallel()
	// The helper has closed the descriptors, as those of Python's subprocess have.
	const helper = `(for fd in {10..20}; do eval "exec $fd>&-"; done; trap "" TERM; echo entered; read line) <&0 &`
	for name, service := range map[string]struct {
		script    string
		status    int
		abandoned bool
	}{
		"it exits with 0":    {`trap "exit 0" TERM; echo entered; read line`, 0, false},
		"it fails":           {`trap "exit 3" TERM; echo entered; read line`, 3, true},
		"it leaves a helper": {`trap "exit 0" TERM; ` + helper + ` wait`, 0, true},
	} {
		t.Run(name, func(t *testing.T) {
			path := newPath(t)
			p := startWith(t, syscall.SysProcAttr{Setpgid: true}, "lock", path, "bash", "-c", service.script)
			p.Expect("entered")
			harness.Eventually(t, "the sentinel runs", func() bool { return len(children(p.Pid())) == 2 })
			signalGroup(t, p, syscall.SIGTERM)
			awaitState(t, p.Pid(), "XZ")
			wantEqual(t, "the status", p.Finish().Status, service.status)
			wantEqual(t, "abandoned", wantFree(t, path), service.abandoned)
		})
	}
}

func TestTheServiceRecipeCountsAStopAsSuccess(t *testing.T) {
	t.Parallel()
	recipes := contents(t, "../../docs/recipes.md")
	setting := func(name string) string {
		_, rest, _ := strings.Cut(recipes, "\n"+name+"=")
		value, _, _ := strings.Cut(rest, "\n")
		return value
	}
	path := newPath(t)
	args := strings.Fields(strings.NewReplacer("/run/lock/backup.lock", path, "/usr/local/bin/backup", "cat").Replace(setting("ExecStart")))[1:]
	running := harness.Start(t, args...)
	fmt.Fprintln(running.Stdin, "entered")
	running.Expect("entered")
	waiting := harness.Start(t, args...)
	harness.Eventually(t, "the second waits", func() bool { return len(inspect(t, path).Waiters) == 1 })
	waiting.Signal(syscall.SIGTERM)
	waiting.Wait()
	wantEqual(t, "the end of a wait, which systemd takes for clean", waiting.Cmd.ProcessState.String(), "signal: terminated")
	running.Signal(syscall.SIGTERM)
	wantEqual(t, "the status", fmt.Sprint(running.Wait().Status), setting("SuccessExitStatus"))
	wantEqual(t, "abandoned", wantFree(t, path), true)
}
