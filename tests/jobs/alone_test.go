//go:build linux

package jobs_test

import (
	"bufio"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"

	"example.com/ctssnode/tests/harness"
)

// onTerminal runs a script as the leader of a terminal's session, and returns the
// terminal's other side.
func (s scene) onTerminal(script string) (*harness.Process, *os.File) {
	keyboard, device, err := pty.Open()
	if err != nil {
		s.Skip("no terminal to be had:", err)
	}
	defer device.Close()
	s.Cleanup(func() { keyboard.Close() })
	cmd := s.command("bash", script)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = device, device, device
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	return harness.StartCmd(s, cmd), keyboard
}

// linesUntil returns what a terminal shows, up to a line.
func (s scene) linesUntil(screen *os.File, last string) (shown string) {
	for lines := bufio.NewScanner(screen); lines.Scan(); {
		if shown += lines.Text() + "\n"; lines.Text() == last {
			return shown
		}
	}
	s.Fatalf("the terminal never showed %q, but only:\n%s", last, shown)
	return ""
}

func TestJobsOutlastTheirTerminal(t *testing.T) {
	s := newScene(t)
	first := s.hold()
	shell, screen := s.onTerminal(`exec 3>&1
		for i in 1 2 3; do ctssnode lock --background L sh -ec "echo out $i; echo err $i >/dev/stderr; echo more >&3"; done
		echo queued; read line`)
	s.linesUntil(screen, "queued")
	screen.Close()
	shell.Wait()
	first.Finish()
	s.want("ctssnode wait L", "")
	s.wantLogs("out 1\nerr 1\nmore\nout 2\nerr 2\nmore\nout 3\nerr 3\nmore\n")
}

func TestATerminalShowsTheLogsInOrderAndTheProgress(t *testing.T) {
	s := newScene(t)
	first := s.hold()
	_, screen := s.onTerminal(`for i in 1 2 3; do pid=$(ctssnode lock --background L echo "job $i"); done
		ctssnode lock --background --log L echo hidden >/dev/null
		ctssnode wait L; echo "status $?"; read line`)
	s.linesUntil(screen, "ctssnode: waiting for 4 jobs")
	first.Finish()
	var output, progress []string
	for line := range strings.Lines(s.linesUntil(screen, "status 0")) {
		if strings.HasPrefix(line, "ctssnode: [") {
			progress = append(progress, line)
		} else {
			output = append(output, line)
		}
	}
	if got := strings.Join(output, ""); got != "job 1\njob 2\njob 3\nstatus 0\n" || len(progress) != 4 {
		t.Errorf("the terminal showed %q and %q", got, progress)
	}
	s.wantLogs("job 1\njob 2\njob 3\nhidden\n")
}

func TestATerminalThatTakesNoOutputHoldsUpNoJob(t *testing.T) {
	s := newScene(t)
	shell, _ := s.onTerminal(`ctssnode lock --background L head -c 1000000 /dev/zero >/dev/tty 2>&1; : >queued; read line`)
	s.awaitStates("ended")
	if size := len(s.logs()); size != 1000000 || shell.Ended() {
		t.Errorf("the log has %d bytes", size)
	}
}

func TestAJobOutlastsItsCallersGroupAndReader(t *testing.T) {
	s := newScene(t)
	first := s.hold()
	s.want(`setsid -w bash -c 'ctssnode lock --background --verbose L echo kept 2>&1 | { head -1 >/dev/null; : >read; } &
		until ctssnode jobs | grep -q waiting && [ -e read ]; do sleep .01; done; kill -9 0' >/dev/null 2>&1 & wait $! 2>/dev/null; true`, "")
	first.Finish()
	s.want("ctssnode wait L", "")
	s.wantLogs("kept\n")
}

func TestARunningJobOutlastsItsReader(t *testing.T) {
	s := newScene(t)
	s.want(`mkfifo go; ctssnode lock --background L sh -ec 'echo out; echo err >&2; read line <go; echo later; echo too >&2' 2>&1 |
		head -3 | grep -v '[0-9]'; echo >go; ctssnode wait L`, "out err")
	s.wantLogs("later\ntoo\n")
}

func TestAReaderThatStaysGetsAllInOrderAndNoLogIsMade(t *testing.T) {
	s := newScene(t)
	s.want(`for i in 0 1 2; do ctssnode lock --background L sh -c "seq ${i}00001 $((i+1))00000 >&2" >/dev/null; done 2>&1 |
		sed 's/^0*//' | cmp - <(seq 300000); find state -name '*.log'`, "")
}

// Each would otherwise keep a process for as long as any successor lives.
func TestFollowUpsShareTheirLogWriter(t *testing.T) {
	s := newScene(t)
	s.want(`echo 'readlink /proc/$$/fd/2; [ $1 = 0 ] || ctssnode lock --background L sh again $(($1-1)) >/dev/fd/2' >again
		ctssnode lock --background L sh again 3 2>&1 | grep pipe | uniq -c | awk '{print $1}'`, "4")
}

func TestOutputThatKshNoLongerReadsIsInTheLog(t *testing.T) {
	s := newScene(t)
	first := s.hold()
	// As ksh does for $(... 2>&1). Other programs read such a file later.
	caller := s.start(`exec 5>captured 6<captured; rm captured
		ctssnode lock --background L sh -c 'echo out; echo err >&2' >&5 2>&5; echo queued; ctssnode wait L; tail -n 2 <&6`)
	caller.Expect("queued")
	first.Finish()
	if r := caller.Wait(); !strings.HasSuffix(r.Stdout, "out\nerr\n") {
		t.Errorf("got %+v", r)
	}
	s.wantLogs("out\nerr\n")
}

func TestAFollowUpDoesNotInheritTheHold(t *testing.T) {
	s := newScene(t)
	s.want(`exec 7>passed; ctssnode lock L sh -c 'ctssnode lock --background L sh -c "echo \$CTSS_ABANDONED >&7" >/dev/null; exit 124'
		ctssnode wait L; cat passed`, "1")
	// Nor that of another lock, or of a descriptor.
	first := s.hold()
	s.want(`ctssnode lock M sh -c 'ctssnode lock --background --log L true; exit 124' >/dev/null
		(exec 9<>N; ctssnode lock --fd 9; ctssnode lock --background --log L true) >/dev/null
		ctssnode lock -n M echo M; ctssnode lock -n N echo N`, "M N")
	first.Finish()
}

func TestAJobIsNotNestedInItsCallersFlock(t *testing.T) {
	s := newScene(t)
	harness.Need(t, "flock")
	caller := s.start(`exec 9<>L 8>data; flock 9; flock 8; ctssnode lock --background --log L sh -c 'echo job >&8'
		echo queued; read line; echo caller >&8`)
	caller.Expect("queued")
	s.wantFailure("ctssnode wait -w .2 L", 1, "timed out")
	s.awaitStates("waiting")
	caller.Finish() // without flock -u
	s.want("ctssnode wait L && cat data", "caller job")

	// Nor is its command, even where the job is adopted by the caller.
	s.wantFailure(`exec 9<>M; flock 9; ctssnode wait L "$(ctssnode lock --background --log L ctssnode lock -n -E 9 M true)"`, 9)
}

func TestAJobHasItsCallersEnvironmentAndNoneOfOurs(t *testing.T) {
	s := newScene(t)
	s.want(`export GOGC=50; env | sort >want; CTSS_PERMIT=3 ctssnode lock --background L env >got; ctssnode wait L
		diff <(grep -v ^_= want) <(grep = got | grep -v ^_= | sort)`, "")
}

func TestInputThatWasMeantForTheJobIsMentioned(t *testing.T) {
	const queue = "ctssnode lock --background --log L "
	for _, shell := range []string{"bash", "dash", "zsh", "ksh"} {
		t.Run(shell, func(t *testing.T) {
			s := newScene(t)
			for script, want := range map[string]bool{
				"echo 'touch X' | " + queue + "sh":                                       true,
				queue + "sh <<END\ntouch X\nEND":                                         true,
				"echo data | timeout 60 " + queue + "cat":                                true,
				"seq 3 | while read n; do " + queue + "echo $n; done":                    false,
				"seq 3 | while read n; do pid=$(" + queue + "echo $n); done":             false,
				"seq 3 >lines; while read n; do " + queue + "echo $n; done <lines":       false,
				"seq 3 | while read n; do timeout 60 " + queue + "echo $n || exit; done": false,
				queue + "true": false,
			} {
				if shell == "ksh" && strings.HasPrefix(script, "echo data") {
					continue // it may lend the command its own input, as for a loop
				}
				r := harness.StartCmd(t, s.command(shell, script+"\nctssnode wait L")).Finish()
				if r.Status != 0 || strings.Contains(r.Stderr, "does not get this input") != want {
					t.Errorf("%s: got %+v", script, r)
				}
			}
			if got := s.logs(); got != strings.Repeat("1\n2\n3\n", 4) {
				t.Errorf("the loops' jobs printed %q", got)
			}
		})
	}
}

func TestThePidCanBeCapturedInAnyWay(t *testing.T) {
	for name, caller := range map[string][2]string{
		"dash": {"dash", `pid=$(ctssnode lock --background L echo output 2>>errors)`},
		"ksh":  {"ksh", `pid=$(ctssnode lock --background L echo output 2>>errors)`},
		"a socket": {"python3", `import socket, subprocess
ours, theirs = socket.socketpair()
subprocess.run("ctssnode lock --background L echo output 2>>errors", shell=True, stdout=theirs)
theirs.close()
int(ours.makefile().read())`},
		"both outputs, with --log": {"bash", `pid=$(ctssnode lock --background --log L sh -c 'echo output >>errors; echo a; echo b >&2' 2>&1)`},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			first := s.hold()
			if r := harness.StartCmd(t, s.command(caller[0], caller[1])).Finish(); r != (harness.Result{}) {
				t.Fatalf("got %+v", r)
			}
			first.Finish()
			s.want("ctssnode wait L && cat errors", "output")
		})
	}
}
