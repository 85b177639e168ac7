//go:build linux

package integration

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
)

// version1 creates files of format version 1, and opens no others.
var version1 = harness.ReleaseOfFormat(layout.Version)

func formatVersion(t *testing.T, path string) int {
	t.Helper()
	region, err := layout.Observe(path)
	must(t, err)
	defer region.Close()
	return region.Version
}

func TestEachReleaseSharesARegister(t *testing.T) {
	t.Parallel()
	harness.EachRelease(t, shareRegister)
}

// A quiet read must notice a newcomer, which in format version 1 tells no one that it has joined.
func shareRegister(t *testing.T, release harness.Release) {
	path := memoryPath(t)
	wantSuccess(t, release.Start(t, "set", path, "first").Wait())
	node := harness.Start(t, "node", path)
	watches := []*harness.Process{harness.Start(t, "watch", path), release.Start(t, "watch", path)}
	for round := range 4 {
		for range 3 { // until its reads are quiet
			ask(t, node, "read")
		}
		old, value := release.Start(t, "node", path), fmt.Sprint("old ", round)
		ask(t, old, "write "+value)
		wantEqual(t, "the new read", ask(t, node, "read"), `{"value":"`+value+`"}`)
		value = fmt.Sprint("new ", round)
		ask(t, node, "write "+value)
		wantEqual(t, "the old read", ask(t, old, "read"), `{"value":"`+value+`"}`)
		for _, watch := range watches {
			watch.Expect(value + "\n")
		}
		if round%2 == 0 {
			wantSuccess(t, old.Finish())
		}
	}
	wantEqual(t, "the format version", formatVersion(t, path), release.Format)
}

func TestEachReleaseRacesOnARegister(t *testing.T) {
	t.Parallel()
	harness.EachRelease(t, raceOnRegister)
}

func raceOnRegister(t *testing.T, release harness.Release) {
	path := memoryPath(t)
	wantSuccess(t, release.Start(t, "set", path, "0").Wait())
	const script = `for program in "$2" "$2" ctssnode ctssnode; do
		seq $3 | sed 's/.*/write &-&-&-&\nread/' | "$program" node "$1" |
			grep -Ev '^\{"(slot":[0-9]+|value":"([0-9]+)-\2-\2-\2")\}$' &
		done; wait`
	race := shell(t, script, path, release.Binary(t), fmt.Sprint(scale(2000, 200_000)))
	wantEqual(t, "the odd answers", wantSuccess(t, race.Finish()), "")
}

func TestEachReleaseUsesOrRefusesANewFile(t *testing.T) {
	t.Parallel()
	harness.EachRelease(t, useOrRefuse)
}

func useOrRefuse(t *testing.T, release harness.Release) {
	lock, register := newPath(t), newPath(t)
	succeed(t, "lock", lock, "true")
	succeed(t, "set", register, "value")
	for path, args := range map[string][]string{lock: lockArgs(lock), register: {"set", register, "other"}} {
		before, version := contents(t, path), formatVersion(t, path)
		result := release.Start(t, args...).Finish()
		if version <= release.Format {
			wantSuccess(t, result)
			continue
		}
		wantError(t, result, 65, fmt.Sprint("format version ", version), "upgrade ctssnode")
		if contents(t, path) != before {
			t.Errorf("%v changed the file", args)
		}
	}
}

// These are the steps of docs/internals/format.md.
func TestMovingToVersion2(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	wantSuccess(t, version1.Start(t, "set", path, "value").Wait())
	if _, err := mrmw.OpenReader(path); !errors.Is(err, mrmw.ErrNeedsSlot) {
		t.Errorf("OpenReader gave %v", err)
	}
	watch := harness.Start(t, "watch", path)
	watch.Expect("value\n")
	wantSuccess(t, shell(t, `set -o pipefail; ctssnode get "$1" | ctssnode set --mode 644 "$1.new" && mv "$1.new" "$1"`, path).Finish())
	wantEqual(t, "the format version", formatVersion(t, path), layout.Version2)
	wantEqual(t, "the value", succeed(t, "get", path), "value")
	succeed(t, "set", path, "next")
	watch.Expect("value\nnext\n")

	path = newPath(t)
	wantSuccess(t, version1.Start(t, "lock", path, "true").Wait())
	if r := harness.Run(t, "lock", path, "rm", path); r.Status != 0 {
		t.Fatalf("removing the lock: %+v", r)
	}
	wantFree(t, path)
	wantEqual(t, "the lock's format version", formatVersion(t, path), layout.Version2)
}

func TestInboxesComeAndGoWithTheirSlots(t *testing.T) {
	t.Parallel()
	const kept, inbox = 8, 280 << 10 // see docs/internals/format.md
	folder := mount(t, `mount -t tmpfs -o size=8m tmpfs "$1" && read line`)
	path := folder + "/region"
	occupied := func() int64 {
		var st syscall.Stat_t
		must(t, syscall.Stat(path, &st))
		return st.Blocks * 512
	}
	join := func() *harness.Process {
		node := harness.Start(t, "node", "--slots", "256", path)
		ask(t, node, "write value")
		return node
	}
	for range kept {
		r, err := mrmw.Open(path, mrmw.WithSlots(256))
		must(t, err)
		defer r.Close()
	}
	few := occupied()
	leaver, killed := join(), []*harness.Process{join(), join()}
	if all := occupied(); all < few+3*inbox {
		t.Fatalf("three more slots took only %d bytes", all-few)
	}
	wantSuccess(t, leaver.Finish())
	for _, p := range killed {
		p.Signal(syscall.SIGKILL)
		p.Wait()
	}
	succeed(t, "set", path, "reaped")
	if left := occupied() - few; left >= inbox {
		t.Fatalf("they keep %d bytes", left)
	}

	if err := os.WriteFile(folder+"/filler", make([]byte, 8<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling it: %v", err)
	}
	wantError(t, harness.Run(t, "set", path, "other"), 66, "no space")
	wantEqual(t, "the value", succeed(t, "get", path), "reaped")
}
