//go:build linux

package integration

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/tests/harness"
)

// In each script $2 is a part of the job that outlives the wrapper, until its input
// ends. Once that runs, the process named by $target gets a TERM, as if from outside.
func TestWhatIsLeftOfAnInterruptedJobKeepsTheLock(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	const part = `trap '' TERM; echo entered; kill $target; read line; echo part ends`
	for name, script := range map[string]string{
		"the wrapper is ended":      `target=$$ exec ctssnode lock "$1" sh -c 'sh -c "$0"; true' "$2"`,
		"the command is ended":      `exec ctssnode lock "$1" sh -c 'target=$$ sh -c "$0"; true' "$2"`,
		"the command exits well":    `target=$$ exec ctssnode lock "$1" sh -c 'exec 3<&0; trap "exit 0" TERM; sh -c "$0" <&3 & wait' "$2"`,
		"timeout around":            `target="-ALRM $$" exec timeout 600 ctssnode lock "$1" sh -c 'sh -c "$0"; true' "$2"`,
		"timeout inside":            `exec ctssnode lock "$1" timeout 600 sh -c 'target="-ALRM $PPID" sh -c "$0"; true' "$2"`,
		"a shell reports the death": `exec ctssnode lock "$1" sh -c 'sh -c "target=\$\$ sh -c \"\$0\"; true" "$0"; exit $?' "$2"`,
		"a pipeline":                `target=$$ exec ctssnode lock "$1" sh -c 'sh -c "$0" | (trap "" TERM; cat)' "$2"`,
		"another user":              `export target=$$; exec ctssnode lock "$1" sh -c 'sudo --preserve-env=target sh -c "$0"; true' "$2"`,
		"make":                      `export part=$2 target=$$; exec ctssnode lock "$1" make -sf /dev/null --eval 'all:;@sh -c "$$part"; true'`,
		"another session":           `target=$$ exec ctssnode lock "$1" setsid --fork --wait sh -c "$2"`,
	} {
		t.Run(name, func(t *testing.T) {
			if name == "another user" && exec.Command("sudo", "-n", "true").Run() != nil {
				t.Skip("needs sudo without a password")
			} else if name == "make" {
				harness.Need(t, "make")
			}
			path := newPath(t)
			wantKept(t, path, shell(t, script, path, part))
		})
	}
}

func wantKept(t *testing.T, path string, job *harness.Process) {
	job.Expect("entered")
	awaitState(t, job.Pid(), "XZ")
	wantBusy(t, path)
	keepers := report(t, path).Holders[0].Keepers
	if !slices.ContainsFunc(keepers, func(k status.Keeper) bool { return strings.Contains(k.Command, "part ends") }) {
		t.Errorf("status names %+v", keepers)
	}
	next := waiter(t, path)
	job.Finish()
	next.Expect("entered1")
}

func TestHowACommandEndsDecidesTheNotice(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	for status, interrupted := range map[int]bool{0: false, 1: false, 123: false, 124: true, 128: false, 129: true, 192: true, 193: false} {
		script := fmt.Sprint("exit ", status)
		wantEqual(t, script, harness.Run(t, "lock", path, "-c", script), harness.Result{Status: status})
		wantEqual(t, "abandoned after "+script, wantFree(t, path), interrupted)
		harness.Run(t, "lock", "--abandon-on-failure", path, "-c", script)
		wantEqual(t, "with --abandon-on-failure, after "+script, wantFree(t, path), status != 0)
	}
	harness.Run(t, "lock", "--shared", path, "-c", "exit 124")
	wantEqual(t, "abandoned by a reader", wantFree(t, path), false)
}

func TestNoCommandLineStaysInTheFile(t *testing.T) {
	t.Parallel()
	const secret = "--token=abc"
	path := newPath(t)
	wantWiped := func(after string) {
		t.Helper()
		wantEqual(t, "the secret is there after "+after, strings.Contains(contents(t, path), secret), false)
	}
	succeed(t, "lock", path, "true", secret)
	wantWiped("a release")
	harness.Run(t, "lock", path, "sh", "-c", "exit 124", secret)
	wantWiped("an interruption")

	first := holder(t, path)
	killed := enqueue(t, path, "lock", path, "true", secret)
	wantEqual(t, "the secret is there while it waits", strings.Contains(contents(t, path), secret), true)
	last := waiter(t, path)
	kill(t, killed)
	first.Finish()
	last.Expect("entered")
	wantWiped("a death")

	path = newPath(t)
	succeed(t, "set", path, "--", secret)
	wantEqual(t, "set's command line is there", strings.Contains(contents(t, path), "-- "+secret), false)
}

func TestBackgroundJobsRunInTheOrderOfTheLoop(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path, "--slots", "3")
	loop := shell(t, `for i in 1 2 3 4 5 6 7 8; do pid=$(ctssnode lock --background "$1" echo $i) && kill -0 $pid || exit; done
		ctssnode lock --background -n -E 7 "$1" true; echo "queued $?"
		ctssnode lock -x "$1" echo last >&2`, path)
	loop.Expect("queued 7")
	first.Finish()
	wantEqual(t, "the order", loop.Finish().Stderr, "1\n2\n3\n4\n5\n6\n7\n8\nlast\n")
	wantError(t, harness.Run(t, "lock", "--background", path+"/below", "true"), 66, "not a directory")
}

func TestNamedPermits(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	take := func(names string) (*harness.Process, string) {
		p := harness.Start(t, "lock", "--permits", names, path, "-c", `echo "$CTSS_PERMIT entered"; read line`)
		p.Expect("entered")
		return p, strings.Fields(p.Stdout())[0]
	}
	// The lists differ, yet no name is given twice.
	first, a := take("5,8080,left")
	_, b := take("5,left,right")
	_, c := take("left,5,8080")
	wantEqual(t, "the names", a+" "+b+" "+c, "5 left 8080")
	shown := succeed(t, "status", "--json", path)
	for _, permits := range []string{`[5]`, `["left"]`, `[8080]`} {
		wantEqual(t, shown+" has "+permits, strings.Contains(shown, `"permits":`+permits), true)
	}
	wantEqual(t, "the table", strings.Contains(succeed(t, "status", path), " has permit left\n"), true)
	wantBusy(t, path, "--permits", "1,2,3")
	first.Finish()
	_, d := take("8080,left,5")
	wantEqual(t, "the name that came free", d, "5")
	wantError(t, harness.Run(t, lockArgs(path, "--permits", "1,2")...), 64, "limit 3")
	wantError(t, harness.Run(t, lockArgs(path, "--permits", "1,,2")...), 64, "no name")
}

func TestAQueuedJobRunsUnderTheLimitOfANewFile(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path, "--limit", "2", "-x")
	queued := waiter(t, path, "--limit", "2")
	must(t, os.Remove(path))
	succeed(t, "init", "--kind", "lock", "--limit", "3", path)
	first.Finish()
	queued.Expect("entered\n")
	wantEqual(t, "the limit", inspect(t, path).Limit, 3)
}

func TestAStopOfTheWholeServiceKeepsTheLockForWhatLingers(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	job := harness.Start(t, "lock", path, "sh", "-c", `sh -c 'trap "" TERM; echo "entered $$"; read line; : part ends'; true`)
	job.Expect("entered")
	part, err := strconv.Atoi(strings.Fields(job.Stdout())[1])
	must(t, err)
	for _, pid := range slices.Concat([]int{job.Pid()}, children(job.Pid()), []int{part}) { // one by one, as systemd does
		_ = syscall.Kill(pid, syscall.SIGTERM) // it may have been passed on already
	}
	wantKept(t, path, job)
}
