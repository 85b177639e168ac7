//go:build linux

package integration

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/tests/harness"
)

// A flock inside a lock of the same file.

func TestTheCommandItselfIsGivenTheFlock(t *testing.T) {
	eachFlock(t, func(t *testing.T, flock, path string) {
		for _, how := range []string{
			`"$L" FLOCK`, `"$L" FLOCK -n`, `-s "$L" FLOCK -w 0.001`, `"$L" FLOCK -nF`, // lock knows these beforehand
			`"$L" env FLOCK`, `"$L" env FLOCK -s`, `-s "$L" env FLOCK`, `"$L" FLOCK -F`,
		} {
			how = strings.Replace(how, "FLOCK", flock, 1)
			p := script(t, path, `ctssnode lock `+how+` "$L" sh -c "$1"`, holdScript)
			p.Expect("entered")
			wantBusy(t, path, "--no-flock")
			wantEqual(t, how+": flock is free", flockIsFree(t, path, unix.LOCK_EX), false)
			wantSuccess(t, p.Finish())
			wantEqual(t, how+": flock is free afterwards", flockIsFree(t, path, unix.LOCK_EX), true)
		}

		stranger := script(t, path, flock+` "$L" sh -c "$1"`, holdScript)
		stranger.Expect("entered")
		wantEqual(t, "a try beside a stranger", script(t, path, `ctssnode lock -nE9 "$L" `+flock+` "$L" true`).Finish().Status, 9)
		stranger.Finish()

		// The command does not stay in a line of flock's behind one who waits for the hold.
		p := script(t, path, `ctssnode lock "$L" sh -c 'echo entered; read line; exec `+flock+` "$L" echo inner'`)
		p.Expect("entered")
		earlier := script(t, path, flock+` "$L" echo earlier`)
		awaitFlockWaiters(t, path, 1)
		wantEqual(t, "the job", p.Finish().Stdout, "entered\ninner\n")
		earlier.Expect("earlier")
	})
}

func TestTheHoldTakesTheFlockBack(t *testing.T) {
	t.Parallel()
	harness.Need(t, "python3")
	path := newPath(t)
	p := harness.Start(t, "lock", path, "python3", "-uc", `
import fcntl, sys
for turn, how in enumerate([fcntl.LOCK_EX, fcntl.LOCK_SH, fcntl.LOCK_EX]):
    with open(sys.argv[1]) as file:
        fcntl.flock(file, how)
    print("turn", turn)
    sys.stdin.readline()`, path)
	for _, turn := range []string{"turn 0", "turn 1", "turn 2"} {
		p.Expect(turn)
		harness.Eventually(t, "the hold has its flock again", func() bool { return !flockIsFree(t, path, unix.LOCK_SH) })
		sendLine(t, p)
	}
	wantSuccess(t, p.Finish())
	wantEqual(t, "free afterwards", flockIsFree(t, path, unix.LOCK_EX), true)
}

func TestADeeperFlockWaitsAndIsToldOf(t *testing.T) {
	t.Parallel()
	harness.SkipIfShort(t)
	harness.Need(t, "flock")
	path, other := newPath(t), newPath(t)
	quiet := holder(t, other)
	stranger := script(t, other, `flock "$L" echo stranger`)
	awaitFlockWaiters(t, other, 1)
	p := script(t, path, `ctssnode lock "$L" sh -c 'flock "$L" echo later & read line; echo first'`)
	p.Expect("--no-flock")
	got := p.Finish()
	if got.Stdout != "first\nlater\n" || strings.Count(got.Stderr, "\n") != 1 || !strings.Contains(got.Stderr, "which the command started") {
		t.Errorf("got %+v", got)
	}
	wantEqual(t, "a stranger, during the hold", stranger.Stdout(), "")
	wantSuccess(t, quiet.Finish())
}
