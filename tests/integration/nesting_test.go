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
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/tests/harness"
)

// A lock inside a flock of the same file: when it enters, and what it says when it does not.

// asNobody starts a script's next words as another user, who gets no descriptor and cannot
// see those of its ancestors.
const asNobody = `sudo -n -u nobody `

// sharedLock returns a lock that every user can take, in a folder that every user can read.
func sharedLock(t *testing.T) string {
	harness.Need(t, "sudo", "flock")
	if os.Geteuid() != 0 || exec.Command("sh", "-c", asNobody+"true").Run() != nil {
		t.Skip("needs root, and sudo to another user")
	}
	path := newPath(t)
	must(t, os.Chmod(filepath.Dir(filepath.Dir(path)), 0o755))
	must(t, os.Chmod(filepath.Dir(path), 0o755))
	succeed(t, "init", "--kind", "lock", "--mode", "666", path)
	return path
}

// script starts a script in which $L is a lock, and $C is ctssnode for any user.
func script(t *testing.T, path, text string, args ...string) *harness.Process {
	t.Helper()
	return shell(t, `export L=$1 C=$2; shift 2; `+text, append([]string{path, harness.Binary(t)}, args...)...)
}

// flockIsFree tries a flock, and gives it straight back.
func flockIsFree(t *testing.T, path string, how int) bool {
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	defer unix.Flock(int(file.Fd()), unix.LOCK_UN) // a parallel test's fork may have a copy
	return unix.Flock(int(file.Fd()), how|unix.LOCK_NB) == nil
}

// flockWaiters counts the requests that wait in the kernel for a flock on the file.
func flockWaiters(t *testing.T, path string) (n int) {
	var st unix.Stat_t
	must(t, unix.Stat(path, &st))
	for line := range strings.Lines(contents(t, "/proc/locks")) {
		if strings.Contains(line, "-> FLOCK") && strings.Contains(line, fmt.Sprintf(":%d ", st.Ino)) {
			n++
		}
	}
	return n
}

func awaitFlockWaiters(t *testing.T, path string, n int) {
	t.Helper()
	harness.Eventually(t, fmt.Sprint(n, " wait for the flock"), func() bool { return flockWaiters(t, path) == n })
}

func sendLine(t *testing.T, p *harness.Process) {
	_, err := fmt.Fprintln(p.Stdin)
	must(t, err)
}

func TestAnotherUserEntersUnderFlockItself(t *testing.T) {
	t.Parallel()
	path := sharedLock(t)
	for _, flock := range []string{"flock", "flock -s", "flock -o", "ctssnode flock", "ctssnode flock -o"} {
		got := script(t, path, flock+` "$L" `+asNobody+`"$C" lock -n "$L" echo in`).Finish()
		wantEqual(t, flock, got.Stdout, "in\n")
	}
	for _, outer := range []string{
		`exec 9<>"$L"; ctssnode flock --fd 9 `,
		`ln -s "$L" "$L.link"; flock "$L.link" `,
		`cd "${L%/*}"; flock -w 5 "${L##*/}" env -C / `,
		`cd "${L%/*}"; ln -s "$L" 5; flock 5 /usr/bin/env `,
	} {
		wantEqual(t, outer, script(t, path, outer+asNobody+`"$C" lock -n "$L" echo in`).Finish().Stdout, "in\n")
	}
}

// After flock -F no flock(1) is left, and sudo may just have got the pid of a stranger's.
func TestFlockThatBecameSudoIsNoProof(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	path := sharedLock(t)
	const job = `flock -F "$L" ` + asNobody + `"$C" lock $1 "$L" echo in`
	p := script(t, path, `exec `+job)
	p.Expect("--no-flock")
	p.Signal(unix.SIGTERM)
	wantEqual(t, "the output", p.Wait().Stdout, "")
	wantEqual(t, "with the remedy", script(t, path, job, "--no-flock").Finish().Stdout, "in\n")
}

// A flock stays listed under the pid that took it. Here that pid goes to an ancestor by exec,
// which looks just as if the kernel had used it again.
func TestAPidThatWasUsedAgainProvesNothing(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	harness.Need(t, "python3", "setpriv")
	const reuse = `python3 -c 'import fcntl, os, sys
fcntl.flock(9, fcntl.LOCK_EX); os.close(9); os.execvp(sys.argv[1], sys.argv[1:])' `
	const job = asNobody + `"$C" lock -n "$L" echo in; echo $?; kill $!`
	for name, text := range map[string]string{
		"a flock of another file": `sleep 600 >&- 2>&- & ` + reuse + `flock "$L.other" ` + job,
		"sudo":                    `sleep 600 >&- 2>&- & ` + reuse + job,
		"a flock of who knows what, and a holder in view": `cd "${L%/*}"; setpriv --reuid nobody --regid $(id -g nobody) --clear-groups sleep 600 >&- 2>&- &
			until [ "$(cat /proc/$!/comm)" = sleep ]; do :; done; sleep 0.02; ` + reuse + `flock other.lock env -C / ` + job,
	} {
		wantEqual(t, name, script(t, sharedLock(t), `exec 9<>"$L"; `+text).Finish().Stdout, "1\n")
	}
}

func TestAFlockThatIsNotProvenIsWaitedForAloud(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	harness.Need(t, "python3")
	const private = `-c 'import fcntl, subprocess, sys
held = open(sys.argv[1]); fcntl.flock(held, fcntl.LOCK_EX)
job = subprocess.Popen(sys.argv[2:], stdin=subprocess.DEVNULL)
sys.stdin.readline(); held.close(); job.wait()' "$L" `
	const job = `"$C" lock $1 "$L" echo in`
	const onDescriptor = `exec 9<>"$L"; flock 9; `
	scenes := map[string]struct{ text, says string }{
		"a private flock":         {`python3 ` + private + job, "its own ancestor, pid"},
		"of another user":         {`python3 ` + private + asNobody + job, "its own ancestor, pid"},
		"that calls itself flock": {`python=$(python3 -c 'import os, sys; print(os.path.realpath(sys.executable))'); exec -a "${python%/*}/flock" "$python" ` + private + asNobody + job, "its own ancestor, pid"},
		"flock 9":                 {onDescriptor + asNobody + job + ` </dev/null & read line; flock -u 9; wait`, "cannot be seen"},
	}
	waits, paths := map[string]*harness.Process{}, map[string]string{}
	for name, scene := range scenes {
		paths[name] = sharedLock(t)
		waits[name] = script(t, paths[name], scene.text)
	}
	for name, scene := range scenes {
		p := waits[name]
		p.Expect("--no-flock")
		wantEqual(t, name+": the output while it waits", p.Stdout(), "")
		got := p.Finish()
		if got.Stdout != "in\n" || strings.Count(got.Stderr, "ctssnode:") != 1 || !strings.Contains(got.Stderr, scene.says) {
			t.Errorf("%s: %+v", name, got)
		}
		remedied := script(t, paths[name], scene.text, "--no-flock")
		remedied.Expect("in\n")
		remedied.Finish()
	}
}

func TestOtherWaitsForAnAncestorAreTold(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	harness.Need(t, "flock")
	const inner = `"$@" & read line; kill $!`
	scenes := map[string]string{
		"a removed file": `ctssnode lock "$L" sh -c 'rm "$L"; ` + inner + `' sh ctssnode lock "$L" true`,
		"flock in flock": `flock "$L" sh -c '` + inner + `' sh ctssnode flock "$L" true`,
		"a hold that a subshell took": `exec 9<>"$L"; sh -c 'ctssnode lock --fd 9; true' >/dev/null; ` +
			`set -- ctssnode lock "$L" true; ` + inner,
	}
	var all []*harness.Process
	for _, text := range scenes {
		all = append(all, script(t, newPath(t), text))
	}
	for _, p := range all {
		p.Expect("waiting for its own ancestor, pid")
		p.Finish()
	}
	orphan := script(t, newPath(t), `ctssnode lock "$L" sh -c '({ sleep 0.2; exec ctssnode lock "$L" true; } &); read line'`)
	orphan.Expect("waiting for its own ancestor, known by an inherited descriptor")
	orphan.Finish()

	// This test's own flock is private. One request waits for it, and one behind that.
	path := newPath(t)
	must(t, unix.Flock(int(openLock(t, path).Fd()), unix.LOCK_EX))
	succeed(t, "lock", "--no-flock", path, "true")
	for _, p := range []*harness.Process{waiter(t, path), waiter(t, path)} {
		p.Expect("which holds flock(2)")
	}
}

func TestAWaitForAHoldOnAHiddenDescriptorIsTold(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	p := script(t, sharedLock(t), `exec 9<>"$L"; sh -c 'ctssnode lock --fd 9; true' >/dev/null
		`+asNobody+`"$C" lock "$L" echo in </dev/null & read line; ctssnode unlock --fd 9; wait`)
	p.Expect("drop the inner lock")
	wantEqual(t, "afterwards", p.Finish().Stdout, "in\n")
}

func TestAWaitInAPidNamespaceIsToldIfTheHoldCameFirst(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	harness.Need(t, "unshare")
	allowed(t, "create namespaces", syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID | syscall.CLONE_NEWNS})
	if namespace, _ := os.Readlink("/proc/self/ns/pid"); namespace != fmt.Sprintf("pid:[%d]", uint64(proc.FirstNamespace)) {
		t.Skip("needs to run outside a container")
	}
	const apart = `unshare --pid --fork --mount-proc --kill-child `
	path := newPath(t)
	older := script(t, path, apart+`sh -c 'echo begun; read line; ctssnode lock "$L" echo in'`)
	older.Expect("begun")
	time.Sleep(50 * time.Millisecond) // the kernel gives a process's age in hundredths of a second
	stranger := holder(t, path)
	sendLine(t, older)
	harness.Eventually(t, "it waits", func() bool { return len(inspect(t, path).Waiters) == 1 })

	// All in the namespace end with its first process.
	script(t, sharedLock(t), `ctssnode lock "$L" `+apart+`sh -c '`+asNobody+`"$C" lock "$L" true & read line'`).Expect("drop the inner lock")

	stranger.Finish()
	wantEqual(t, "a wait for a later hold", older.Finish(), harness.Result{Stdout: "begun\nin\n"})
}

func TestAWaitForAStrangersFlockIsSilent(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	var strangers, waits []*harness.Process
	for _, text := range []string{`flock "$L" sh -c "$1"`, asNobody + `sh -c 'exec 9<>"$0"; flock 9; '"$1" "$L"`} {
		path := sharedLock(t)
		stranger := script(t, path, text, holdScript)
		stranger.Expect("entered")
		strangers = append(strangers, stranger)
		for _, job := range []string{`"$C" lock`, asNobody + `"$C" lock`, asNobody + `"$C" lock`, `"$C" flock`} {
			waits = append(waits, script(t, path, job+` "$L" echo in`))
		}
		harness.Eventually(t, "all wait", func() bool { return len(inspect(t, path).Waiters) == 3 })
	}
	time.Sleep(1500 * time.Millisecond) // a warning would come after one second
	for _, p := range strangers {
		p.Finish()
	}
	for _, p := range waits {
		if got := p.Finish(); got.Stdout != "in\n" || strings.Contains(got.Stderr, "waiting") {
			t.Errorf("%v: %+v", p.Cmd.Args, got)
		}
	}
}

func TestAFlockOnATwinProvesNothing(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	harness.Need(t, "mkfs.btrfs", "btrfs")
	folder := filepath.Dir(sharedLock(t))
	attr := allowed(t, "create a mount namespace", syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS})
	cmd := onPath(t, "bash", "-c", `cd "$1"; C=$2; mkdir disk
		{ truncate -s 32M image && mkfs.btrfs -qM image && mount -o loop image disk; } >/dev/null 2>&1 || exit 77
		cd disk
		for v in a b; do btrfs -q subvolume create $v; "$C" init --kind lock --mode 666 $v/L; : >$v/plain; done
		[ $(stat -c %i a/L) = $(stat -c %i b/L) ] || exit 77
		nobody() { echo sudo -n -u nobody "$@"; }
		holders() { "$@" | grep -c '"pid"'; }
		export -f holders
		for as in "" "$(nobody)"; do
			echo "status:" $(for file in L plain; do for v in a b; do
				flock a/$file bash -c 'holders "$@"' - $as "$C" status --json $v/$file 2>/dev/null; done; done)
		done
		echo "its own:" $(flock b/L $(nobody) "$C" lock -n b/L echo in)
		echo "inside both:" $(flock a/L flock b/L $(nobody) "$C" lock -n b/L echo in)
		for how in -x -s; do
			exec 9<>b/L; flock $how 9; sleep 600 >/dev/null 2>&1 & exec 9>&-
			echo "beside $how:" $(for outer in "flock" "flock -s"; do
				$outer a/L $(nobody) "$C" lock -n b/L true; echo $?
				$outer a/L sh -c 'cd /; exec "$@"' sh $(nobody) "$C" lock -n "$PWD/b/L" true; echo $?
			done)
			kill $!; wait
		done`, "bash", folder, harness.Binary(t))
	cmd.SysProcAttr = &attr
	got := harness.StartCmd(t, cmd).Finish()
	if got.Status == 77 {
		t.Skip("cannot make two files of one number on btrfs")
	}
	wantEqual(t, got.Stderr, got.Stdout,
		"status: 1 0 1 0\nstatus: 1 0 1 0\nits own: in\ninside both: in\nbeside -x: 1 1 1 1\nbeside -s: 1 1 1 1\n")
}

func TestANestedHoldTakesTheFlockWhenTheOuterEnds(t *testing.T) {
	t.Parallel()
	harness.Need(t, "flock")
	const outer = `exec 9<>"$L"; flock $1 9; mkfifo "$L.in"; ctssnode lock "$L" sh -c "$2" <>"$L.in" &
		read line; flock -u 9; echo unlocked; read line; echo 1<>"$L.in"; wait`
	path := newPath(t)
	p := script(t, path, outer, "-x", holdScript)
	p.Expect("entered")
	awaitFlockWaiters(t, path, 1)
	rival := script(t, path, `flock "$L" echo rival`)
	awaitFlockWaiters(t, path, 2)
	sendLine(t, p)
	p.Expect("unlocked")
	awaitFlockWaiters(t, path, 1)
	wantEqual(t, "the rival, during the job", rival.Stdout(), "")
	wantSuccess(t, p.Finish())
	rival.Expect("rival")

	path = newPath(t)
	p = script(t, path, outer, "-s", holdScript)
	p.Expect("entered")
	sendLine(t, p)
	p.Expect("unlocked")
	wantEqual(t, "an exclusive flock is free", flockIsFree(t, path, unix.LOCK_EX), false)
	harness.Eventually(t, "readers are kept out", func() bool { return !flockIsFree(t, path, unix.LOCK_SH) })
	wantSuccess(t, p.Finish())
	wantEqual(t, "free afterwards", flockIsFree(t, path, unix.LOCK_EX), true)
}

func TestAFlockTakenAfterTheRequestIsNotForIt(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	harness.Need(t, "flock")
	path := newPath(t)
	first := holder(t, path, "--no-flock")
	p := script(t, path, `exec 9<>"$L"; ctssnode lock "$L" echo in & read line; flock 9; echo mine; read line; flock -u 9; wait`)
	harness.Eventually(t, "it waits", func() bool { return len(inspect(t, path).Waiters) == 1 })
	time.Sleep(time.Second)
	sendLine(t, p)
	p.Expect("mine")
	first.Finish()
	p.Expect("which holds flock(2)")
	wantEqual(t, "the output", p.Stdout(), "mine\n")
	wantEqual(t, "afterwards", p.Finish().Stdout, "mine\nin\n")
}

func TestACallersOwnFlockStaysAsItIs(t *testing.T) {
	t.Parallel()
	harness.Need(t, "flock")
	const prologue = `exec 9<>"$L"
		say() { if flock -n "$L" true; then echo -n "free "; elif flock -ns "$L" true; then echo -n "shared "; else echo -n "exclusive "; fi; }
		lock() { ctssnode lock --fd 9 "$@" >/dev/null 2>&1; echo -n "$? "; say; }
		unlock() { ctssnode unlock --fd 9; say; }
		`
	for text, want := range map[string]string{
		`flock 9; lock --shared; unlock`:                   "0 exclusive exclusive ",
		`flock 9; lock; lock; unlock; lock; unlock`:        "0 exclusive 64 exclusive exclusive 0 exclusive exclusive ",
		`flock 9; lock; unlock; flock -u 9; lock; unlock`:  "0 exclusive exclusive 0 exclusive free ",
		`lock; unlock; flock 9; lock; unlock`:              "0 exclusive free 0 exclusive exclusive ",
		`flock -s 9; lock --shared; unlock`:                "0 shared shared ",
		`flock -s 9; lock`:                                 "64 shared ",
		`flock -s 9; (flock -s 8; lock -n) 8<"$L"; say`:    "64 shared shared ",
		`flock -s 9; lock --no-flock; unlock`:              "0 shared shared ",
		`lock --no-flock; flock 9; unlock`:                 "0 free exclusive ",
		`(flock 8; lock; unlock) 8<"$L"; flock 9; lock -s`: "0 exclusive exclusive 0 exclusive ",
	} {
		wantEqual(t, text, wantSuccess(t, script(t, newPath(t), prologue+text).Finish()), want)
	}
	wantError(t, script(t, newPath(t), `exec 9<>"$L"; flock -s 9; ctssnode lock --fd 9`).Finish(), 64, "shared flock", "unlock that first")

	older := harness.ReleaseOfFormat(2).Binary(t)
	got := script(t, newPath(t), prologue+`"$1" lock --fd 9 >/dev/null; say; unlock; lock; "$1" unlock --fd 9; say`, older).Finish()
	wantEqual(t, "across an upgrade", wantSuccess(t, got), "exclusive free 0 exclusive free ")
}

func TestWithNoFlockAHoldLeavesFlockAlone(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path, "--no-flock")
	wantBusy(t, path)
	wantBusy(t, path, "--no-flock")
	file := openLock(t, path)
	must(t, unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB))
	first.Finish()
	succeed(t, lockArgs(path, "-n", "--no-flock")...)
	wantBusy(t, path)
	succeed(t, "lock", "--no", newPath(t), "true") // still short for --nonblock
}
