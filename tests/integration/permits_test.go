//go:build linux

package integration

import (
	"os"
	"strings"
	"testing"

	"example.com/ctssnode/tests/harness"
)

// printPermit returns the arguments of a command that prints its permit, and holds until its input ends.
func printPermit(path string, options ...string) []string {
	return append(append([]string{"lock"}, options...), path, "-c", `echo "has $CTSS_PERMIT."; read line; exit 0`)
}

func wantMention(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q does not say %q", text, part)
		}
	}
}

func TestPermitsChangeInUse(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	wantError(t, harness.Run(t, "permits", path, "0..3"), 66, "ctssnode init")
	succeed(t, "init", "--kind", "lock", "--permits", "2,2,5..6", path)
	wantEqual(t, "the permits", succeed(t, "permits", path), "2,2,5,6\n")
	first := harness.Start(t, printPermit(path, "--weight", "2")...)
	first.Expect("has 2,2.")
	heavy := enqueue(t, path, printPermit(path, "--weight", "3")...)
	light := enqueue(t, path, printPermit(path, "--permits", "2,2,5,6")...)

	r := harness.Run(t, "permits", path, "7,8", "--pause")
	wantEqual(t, "the new permits", r.Stdout, "7,8\n")
	for _, told := range []string{r.Stderr, succeed(t, "status", path), harness.Run(t, lockArgs(path, "-n", "--verbose")...).Stderr} {
		wantMention(t, told, "paused", "keeps 2,2", "wants 3 permits and the lock has 2")
	}
	wantMention(t, succeed(t, "status", "--json", path), `"limit":2`, `"permits":[7,8],"paused":true`)
	wantError(t, harness.Run(t, "permits", path, "--limit", "9"), 64, "give the whole list")
	wantError(t, harness.Run(t, "permits", path, "1", "2"), 64, "commas")

	harness.Run(t, "permits", "--resume", path, "7..9")
	wantSuccess(t, first.Finish())
	wantEqual(t, "the heavy waiter", wantSuccess(t, heavy.Finish()), "has 7,8,9.\n")
	wantEqual(t, "the light one", wantSuccess(t, light.Finish()), "has 7.\n")
	succeed(t, "permits", path, "0")
	wantEqual(t, "the last permit", succeed(t, printPermit(path)...), "has 0.\n")
}

func TestCreationSaysWhatMaySurprise(t *testing.T) {
	t.Parallel()
	for option, told := range map[string]string{
		"--permits=0-3": `"0-3" was read as the name of one permit`, "--permits=0;1": "write a range as 0..3",
		"--limit=300": "at most 256 can hold at once",
	} {
		path := newPath(t)
		wantMention(t, harness.Run(t, "lock", option, path, "true").Stderr, told)
		succeed(t, "lock", option, path, "true") // and says nothing
	}
	path := newPath(t)
	succeed(t, "lock", "--limit", "70", path, "true")
	wantEqual(t, "the slots", inspect(t, path).Slots, 70)
	wantMention(t, harness.Run(t, "permits", path, "--limit", "71").Stderr, "at most 70")
}

func TestInitDoesNotDropAList(t *testing.T) {
	t.Parallel()
	for _, option := range []string{"--limit=2", "--permits=0,1"} {
		path := newPath(t)
		succeed(t, "init", "--kind=lock", option, path)
		succeed(t, "init", "--kind=lock", "--permits=1,0", path)
		wantError(t, harness.Run(t, "init", "--kind=lock", "--permits=2,5", path), 64, "ctssnode permits FILE LIST")
	}
}

func TestLostNamesAreNotShownAsNumbers(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	succeed(t, "init", "--kind=lock", "--permits=a,"+strings.Repeat("b", 2000), path)
	if info, err := os.Stat(path); err != nil {
		t.Fatal(err)
	} else if err := os.Truncate(path, info.Size()-1); err != nil {
		t.Fatal(err)
	}
	wantError(t, harness.Run(t, "permits", path), 65, "give it its list again")
	wantMention(t, succeed(t, "status", path), "give it its list again")
	wantEqual(t, "the new list", succeed(t, "permits", path, "a,b"), "a,b\n")
}

func TestEachReleaseRefusesAChangedLock(t *testing.T) {
	t.Parallel()
	harness.EachRelease(t, func(t *testing.T, release harness.Release) {
		path := newPath(t)
		wantSuccess(t, release.Start(t, "lock", path, "true").Wait())
		idle := release.Start(t, "node", path)
		ask(t, idle, "lock")
		ask(t, idle, "unlock")
		holding := release.Start(t, lockArgs(path)...)
		holding.Expect("entered")
		waiting := release.Start(t, lockArgs(path)...)
		harness.Eventually(t, "it waits", func() bool { return len(inspect(t, path).Waiters) == 1 })

		harness.Run(t, "permits", path, "--limit", "3")
		wantError(t, release.Start(t, lockArgs(path)...).Finish(), 65, "format version 3", "upgrade")
		if r := waiting.Wait(); r.Status == 0 || r.Stdout != "" {
			t.Errorf("its waiter gave %+v", r)
		}
		wantBusy(t, path) // its holder entered alone
		holding.Finish()
		wantMention(t, ask(t, idle, "lock"), `{"error":`)
		wantEqual(t, "the next holder", succeed(t, printPermit(path, "-x")...), "has 0,1,2.\n")
	})
}

func TestAReleaseSharesALockThatKeepsNames(t *testing.T) {
	t.Parallel()
	for _, names := range []string{"left,right", "left,right," + strings.Repeat("x", 2000)} {
		path := newPath(t)
		harness.Start(t, printPermit(path, "--permits", names)...).Expect("has left.")
		harness.ReleaseOfFormat(2).Start(t, printPermit(path, "--permits", names)...).Expect("has right.")
		wantEqual(t, "the permits", succeed(t, "permits", path), names+"\n")
	}
}
