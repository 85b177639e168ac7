//go:build linux

package integration

import (
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/tests/harness"
)

// The lock beside other programs on the same file: flock, and each release.

func eachFlock(t *testing.T, test func(t *testing.T, flock, path string)) {
	t.Parallel()
	harness.Need(t, "flock")
	for _, flock := range []string{"flock", "ctssnode flock"} {
		t.Run(flock, func(t *testing.T) { test(t, flock, newPath(t)) })
	}
}

func TestAHolderOfFlockKeepsTheLockOut(t *testing.T) {
	eachFlock(t, func(t *testing.T, flock, path string) {
		foreign := shell(t, `exec `+flock+` "$1" sh -c "$2"`, path, holdScript)
		foreign.Expect("entered")
		wantBusy(t, path)
		wantBusy(t, path, "--shared")
		wantEqual(t, "a short wait", harness.Run(t, lockArgs(path, "-w", "0.05")...), harness.Result{Status: 1})
		if h := report(t, path).Holders; len(h) != 1 || !h[0].Flock || h[0].Pid != foreign.Pid() {
			t.Fatalf("status shows %+v", h)
		}
		killed := waiter(t, path, "--verbose")
		killed.Expect("flock(2) is held by pid")
		first, second := waiter(t, path), waiter(t, path)
		kill(t, killed)
		foreign.Finish()
		first.Expect("entered\n") // one that never began abandons nothing
		first.Finish()
		second.Expect("entered\n")

		second.Finish()
		reader := shell(t, `exec `+flock+` -s "$1" sh -c "$2"`, path, holdScript)
		reader.Expect("entered")
		wantBusy(t, path)
		succeed(t, lockArgs(path, "-n", "--shared")...)
	})
}

func TestTheLockKeepsFlockOut(t *testing.T) {
	eachFlock(t, func(t *testing.T, flock, path string) {
		tries := func() string {
			return wantSuccess(t, shell(t, `for how in -x -s; do `+flock+` -n $how "$1" true; echo $?; done`, path).Finish())
		}
		whole := holder(t, path, "--limit", "2", "-x")
		wantEqual(t, "beside all permits", tries(), "1\n1\n")
		wantEqual(t, "holders", len(report(t, path).Holders), 1)
		whole.Finish()
		part := holder(t, path)
		wantEqual(t, "beside one permit", tries(), "1\n0\n")
		wantEqual(t, "holders", len(report(t, path).Holders), 1)
		part.Finish()
		succeed(t, "lock", path, "-c", "cat <&0 >/dev/null 2>&1 &")
		wantEqual(t, "afterwards", tries(), "0\n0\n")
	})
}

func TestALockUnderFlockDoesNotWaitForIt(t *testing.T) {
	eachFlock(t, func(t *testing.T, flock, path string) {
		for _, how := range []string{"-x", "-s", "-o", "-F"} {
			wantEqual(t, how, shell(t, flock+" "+how+` "$1" ctssnode lock "$1" echo in`, path).Finish().Stdout, "in\n")
		}
		wantEqual(t, "on a descriptor", wantSuccess(t, shell(t, `exec 9<>"$1"; `+flock+` 9; ctssnode lock "$1" echo in`, path).Finish()), "in\n")

		// Nor does it wait behind an earlier request that waits for the flock.
		outer := shell(t, flock+` "$1" sh -c 'echo outer; read line; ctssnode lock "$0" echo inner' "$1"`, path)
		outer.Expect("outer")
		earlier := waiter(t, path)
		wantEqual(t, "the nested job", wantSuccess(t, outer.Finish()), "outer\ninner\n")
		earlier.Expect("entered\n")
	})
}

func TestEachReleaseAndThisOneExcludeEachOther(t *testing.T) {
	t.Parallel()
	harness.EachRelease(t, excludeEachOther)
}

func excludeEachOther(t *testing.T, release harness.Release) {
	released, path := release.Binary(t), newPath(t)
	old := func(options ...string) *harness.Process {
		cmd := exec.Command(released, lockArgs(path, options...)...)
		cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
		return harness.StartCmd(t, cmd)
	}
	first := old()
	first.Expect("entered")
	wantBusy(t, path)
	second := waiter(t, path)
	kill(t, first)
	second.Expect("entered1")
	wantEqual(t, "the old try", old("-n").Finish(), harness.Result{Status: 1})
	section := shell(t, `exec 9<>"$1"; ctssnode lock --fd 9; read line`, path)
	harness.Eventually(t, "the section waits", func() bool { return len(inspect(t, path).Waiters) == 1 })
	second.Finish()
	section.Expect("CTSS_PERMIT")
	third := old()
	harness.Eventually(t, "the old one waits", func() bool { return len(inspect(t, path).Waiters) == 1 })
	section.Finish()
	third.Expect("entered1")
	third.Finish()

	const loops = `job='mkdir "$0.in" && rmdir "$0.in" || echo two holders'
		for i in $(seq $3); do "$2" lock "$1" sh -c "$job" "$1"; done &
		for i in $(seq $3); do "$2" lock "$1" sh -c "$job" "$1"; done &
		for i in $(seq $3); do ctssnode lock "$1" sh -c "$job" "$1"; done &
		for i in $(seq $3); do ctssnode lock --fd 9 >/dev/null && sh -c "$job" "$1"; ctssnode unlock --fd 9; done 9<>"$1" &
		wait`
	wantEqual(t, "the loops", wantSuccess(t, shell(t, loops, path, released, strconv.Itoa(scale(25, 1000))).Finish()), "")
}

func TestStatusAndVerboseSayThatEverySlotIsTaken(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	idle, err := mutex.Open(path, mutex.WithSlots(1))
	must(t, err)
	wantEqual(t, "slots_full", report(t, path).SlotsFull, true)
	if table := succeed(t, "status", path); strings.Contains(table, "free") || !strings.Contains(table, "every slot is taken") {
		t.Errorf("status says %s", table)
	}
	p := waiter(t, path, "--verbose")
	p.Expect("every slot is taken")
	must(t, idle.Close())
	p.Expect("entered")
}
