//go:build linux

package integration

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/tests/harness"
)

// cuts leave nothing, part of the header, the header, and the first page.
var cuts = []int64{0, 100, 512, 4096}

func TestATruncatedLockLetsNoOneIn(t *testing.T) {
	t.Parallel()
	for _, size := range cuts {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			t.Parallel()
			path := newPath(t)
			first := holder(t, path, "--slots", "2")
			withSlot, without := waiter(t, path), waiter(t, path)
			must(t, os.Truncate(path, size))

			wantError(t, harness.Run(t, lockArgs(path)...), 65, "damaged")
			for _, p := range []*harness.Process{withSlot, without} {
				wantError(t, p.Wait(), 65, "truncated")
				wantEqual(t, "a waiter's output", p.Stdout(), "")
			}
			wantError(t, harness.Run(t, lockArgs(path, "-n")...), 65, "damaged")
			wantError(t, harness.Run(t, "status", path), 65, "damaged")
			wantError(t, first.Finish(), 0, "truncated") // the command's status stands
			if size == 0 {
				wantFree(t, path)
			}
		})
	}
}

func TestATruncatedRegisterIsAnError(t *testing.T) {
	t.Parallel()
	for _, size := range cuts {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			t.Parallel()
			path := newPath(t)
			node := harness.Start(t, "node", path)
			ask(t, node, "write value")
			watch := harness.Start(t, "watch", path)
			watch.Expect("value")
			must(t, os.Truncate(path, size))

			wantError(t, harness.Run(t, "set", path, "other"), 65, "damaged")
			wantError(t, harness.Run(t, "get", path), 65, "damaged")
			wantError(t, watch.Wait(), 65, "truncated")
			if answer := ask(t, node, "read"); !strings.HasPrefix(answer, `{"error":"damaged`) {
				t.Fatalf("the node answered %s", answer)
			}
			wantError(t, node.Wait(), 65, "truncated")
		})
	}
}

func TestAStalledCreatorDoesNotOutlastATimeout(t *testing.T) {
	t.Parallel()
	file, err := os.Create(newPath(t))
	must(t, err)
	defer file.Close()
	must(t, unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}))
	wantEqual(t, "a wait", harness.Run(t, lockArgs(file.Name(), "-w.1", "-E9")...), harness.Result{Status: 9})
	wantError(t, harness.Run(t, "get", file.Name()), 66, "empty") // that lock is no participant's
}

// A reboot leaves what a copy has: the bytes, and none of the kernel's locks. Here
// the recorded pids even exist.
func TestACopyTakenWhileInUseIsFree(t *testing.T) {
	t.Parallel()
	copyOf := func(path string) string {
		must(t, os.WriteFile(path+".copy", []byte(contents(t, path)), 0o600))
		return path + ".copy"
	}
	lock := newPath(t)
	holder(t, lock, "--slots", "3")
	waiter(t, lock)
	waiter(t, lock)
	copied := copyOf(lock)
	r := report(t, copied)
	wantEqual(t, "requests in the copy", len(r.Holders)+len(r.Waiters), 0)
	wantEqual(t, "abandoned", wantFree(t, copied), true)
	wantBusy(t, lock)

	register := newPath(t)
	ask(t, harness.Start(t, "node", "--slots", "1", register), "write value")
	wantEqual(t, "the copy's value", succeed(t, "get", copyOf(register)), "value")
}

// The offsets are those of the file format.
func TestABadHeaderIsRefusedAndLeftAlone(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	for kind, args := range map[string][]string{"lock": {"lock", "true"}, "register": {"set", "value"}} {
		path := newPath(t)
		succeed(t, "init", "--kind", kind, path)
		original := contents(t, path)
		refuse := func(change func(header []byte), message string) {
			t.Helper()
			changed := []byte(original)
			change(changed)
			must(t, os.WriteFile(path, changed, 0o600))
			wantError(t, harness.Run(t, args[0], path, args[1]), 65, message)
			if contents(t, path) != string(changed) {
				t.Fatal("the refused file was written to")
			}
		}
		for at := 0; at < 512; at += scale(17, 1) {
			refuse(func(header []byte) { header[at] ^= 0x10 }, "")
		}
		refuse(resealed(8, 4), "format version 4")
		for _, at := range []int{72, 76, 80, 84, 88, 92} {
			refuse(resealed(at, 0xffffffff), "absurd size")
		}
	}
}

// resealed sets a number in the header, and corrects the checksum.
func resealed(at int, value uint32) func(header []byte) {
	return func(header []byte) {
		binary.LittleEndian.PutUint32(header[at:], value)
		sum := fnv.New64a()
		sum.Write(header[:504])
		binary.LittleEndian.PutUint64(header[504:], sum.Sum64())
	}
}
