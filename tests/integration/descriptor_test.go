//go:build linux

package integration

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/tests/harness"
)

func openLock(t *testing.T, path string) *os.File {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	must(t, err)
	t.Cleanup(func() { file.Close() })
	return file
}

// onDescriptor starts lock or unlock with --fd.
func onDescriptor(t *testing.T, file *os.File, command string, options ...string) *harness.Process {
	cmd := exec.Command(harness.Binary(t), append([]string{command, "--fd", "3"}, options...)...)
	cmd.ExtraFiles = []*os.File{file}
	return harness.StartCmd(t, cmd)
}

func TestADescriptorHoldsUntilUnlockOrClose(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	file := openLock(t, path)
	wantEqual(t, "the variables", wantSuccess(t, onDescriptor(t, file, "lock").Wait()), "CTSS_ABANDONED=\nCTSS_PERMIT=\n")
	wantBusy(t, path)
	wantEqual(t, "the holder", report(t, path).Holders[0].Pid, os.Getpid())
	wantError(t, onDescriptor(t, file, "lock").Wait(), 64, "already holds")
	wantError(t, onDescriptor(t, openLock(t, path), "unlock").Wait(), 1, "does not hold")
	next := waiter(t, path)
	wantSuccess(t, onDescriptor(t, file, "unlock").Wait())
	next.Expect("entered\n")
	wantEqual(t, "a short wait", onDescriptor(t, file, "lock", "-w", "0.02", "-E", "9").Wait(), harness.Result{Status: 9})
	kill(t, next)

	wantEqual(t, "after a death", wantSuccess(t, onDescriptor(t, file, "lock", "--json", "--sync").Wait()), `{"locked":true,"abandoned":true}`+"\n")
	wantSuccess(t, onDescriptor(t, file, "unlock", "--abandon").Wait())
	wantEqual(t, "abandoned", wantFree(t, path), true)
	wantSuccess(t, onDescriptor(t, file, "lock").Wait())
	next = waiter(t, path)
	must(t, file.Close())
	next.Expect("entered1")
}

func TestDescriptorsSharePermits(t *testing.T) {
	t.Parallel()
	const script = `exec 8<>"$1" 9<>"$1"
		take() { vars=$(ctssnode lock -n --permits "a,it's" --fd "$@") && eval "$vars" && echo "[$CTSS_PERMIT]" || echo busy; }
		take 8; take 9; ctssnode unlock --fd 8; take 8 -x; take 8; ctssnode unlock --fd 8; ctssnode unlock --fd 9; take 9 -s`
	got := harness.StartCmd(t, onPath(t, "sh", "-c", script, "sh", newPath(t))).Finish()
	wantEqual(t, "the permits", wantSuccess(t, got), "[a]\n[it's]\nbusy\n[a]\n[]\n")
}

func TestAKilledRequestLeavesNothingOnItsDescriptor(t *testing.T) {
	t.Parallel()
	harness.Need(t, "flock")
	for name, script := range map[string]string{"in line": `ctssnode lock "$1" sh -c "$2"`, "behind flock": `flock "$1" sh -c "$2"`,
		"without a slot": `ctssnode lock --slots 1 "$1" sh -c "$2"`} {
		path := newPath(t)
		first := shell(t, script, path, holdScript)
		first.Expect("entered")
		file := openLock(t, path)
		request := onDescriptor(t, file, "lock")
		harness.Eventually(t, "it waits", func() bool {
			return catchesSuspend(request.Pid()) && len(inspect(t, path).Waiters)+inspect(t, path).Overflow == 1
		})
		request.Signal(syscall.SIGKILL)
		request.Wait()
		first.Finish()
		wantEqual(t, "abandoned by one killed "+name, wantFree(t, path), false)
		wantSuccess(t, onDescriptor(t, file, "lock", "-n").Wait())
	}
}

func TestADescriptorAndARemovedFile(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path)
	stale := onDescriptor(t, openLock(t, path), "lock")
	harness.Eventually(t, "it waits", func() bool { return len(inspect(t, path).Waiters) == 1 })
	must(t, os.Remove(path))
	file := openLock(t, path)
	wantEqual(t, "beside the removed file's holder", onDescriptor(t, file, "lock", "-n").Wait(), harness.Result{Status: 1})
	first.Finish()
	wantError(t, stale.Wait(), 66, "removed", "open it again")

	wantSuccess(t, onDescriptor(t, file, "lock").Wait())
	must(t, os.Remove(path))
	wantError(t, onDescriptor(t, file, "unlock").Wait(), 0, "removed during the hold")
}

func TestAWrongDescriptorIsExplained(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	for _, redirection := range []string{`9>"$1"`, `9>>"$1"`, `9<"$1"`, "", `9<>"$1" >&9`} {
		wantError(t, shell(t, "ctssnode lock --fd 9 "+redirection, path).Finish(), 64, "9<>")
	}
	wantEqual(t, "the file", contents(t, path), "")
	wantError(t, shell(t, `ctssnode lock --fd 9 9<>/dev/null`).Finish(), 65, "not a regular file")
	wantError(t, shell(t, `ctssnode lock --fd 9 "$1" true 9<>"$1"`, path).Finish(), 64, "no COMMAND")
}

func python(t *testing.T, script string, args ...string) *harness.Process {
	fixtures, err := filepath.Abs("testdata")
	must(t, err)
	cmd := onPath(t, "python3", append([]string{"-uBc", script}, args...)...)
	cmd.Env, cmd.SysProcAttr = append(cmd.Env, "PYTHONPATH="+fixtures), &syscall.SysProcAttr{Setpgid: true}
	return harness.StartCmd(t, cmd)
}

// Release 94789c9 told users to copy ctsslock.py, so its copies must go on working.
func TestThePythonLock(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	const script = `
import sys, ctsslock
with ctsslock.Lock(sys.argv[1], timeout=50, shared=False, limit=1) as held:
    try:
        print("entered", held.abandoned, held.permits)
        exec(sys.stdin.readline())
    except KeyboardInterrupt:
        print("cleaning up")
        sys.stdin.readline()
        raise`
	for ending, told := range map[string]string{"pass": "", "1/0": "1", "Ctrl-C": "1", "kill -9": "1"} {
		path := newPath(t)
		p := python(t, script, path)
		p.Expect("entered False [0]")
		next := waiter(t, path)
		switch ending {
		case "Ctrl-C":
			signalGroup(t, p, syscall.SIGINT)
			p.Expect("cleaning up")
			wantEqual(t, "the holder during the clean-up", report(t, path).Holders[0].Pid, p.Pid())
		case "kill -9":
			p.Signal(syscall.SIGKILL)
		default:
			fmt.Fprintln(p.Stdin, ending)
		}
		p.Finish()
		next.Expect("entered" + told + "\n")
		if ending == "pass" {
			late := python(t, "import sys, ctsslock; ctsslock.Lock(sys.argv[1], timeout=0.01).__enter__()", path).Finish()
			wantEqual(t, late.Stderr, strings.Contains(late.Stderr, "TimeoutError"), true)
		}
	}
}

// Subshells share their parent's descriptor.
func TestTwoRequestsCannotHoldThroughOneDescriptor(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path, "--limit", "2", "-x")
	file := openLock(t, path)
	requests := []*harness.Process{onDescriptor(t, file, "lock"), onDescriptor(t, file, "lock")}
	harness.Eventually(t, "both wait", func() bool { return len(inspect(t, path).Waiters) == 2 })
	first.Finish()
	admitted := 0
	for _, p := range requests {
		if r := p.Wait(); r.Status == 0 {
			admitted++
		} else {
			wantError(t, r, 64, "open the file once")
		}
	}
	if holders := len(inspect(t, path).Holders); holders != admitted || holders > 1 {
		t.Errorf("%d were admitted, and %d hold", admitted, holders)
	}
}

func TestTheRecipeForASectionWorksInEachShell(t *testing.T) {
	t.Parallel()
	_, recipe, _ := strings.Cut(contents(t, "../../docs/recipes.md"), "## A section of a script\n")
	recipe = strings.TrimPrefix(strings.Split(recipe, "```")[1], "sh")
	for _, name := range []string{"dash", "bash", "zsh", "ksh", "mksh", "busybox sh"} {
		t.Run(name, func(t *testing.T) {
			words, path := strings.Fields(name), newPath(t)
			run := func(text string) *harness.Process {
				return harness.StartCmd(t, onPath(t, words[0], append(words[1:], "-c", text)...))
			}
			p := run(strings.NewReplacer("job.lock", path, "./export-orders", "echo entered", "./clear-orders", "read line").Replace(recipe))
			p.Expect("entered")
			wantBusy(t, path)
			wantEqual(t, "the holder", report(t, path).Holders[0].Pid, p.Pid())
			sendLine(t, p)
			wantSuccess(t, p.Finish())
			wantEqual(t, "abandoned", wantFree(t, path), false)
			wantError(t, run("ctssnode lock --fd 9").Finish(), 64, "exec 9<>FILE", "add 9<&9")
		})
	}
}
