//go:build linux && !race

package mrmw_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/apps/mrmw"
)

// Under mlockall(MCL_FUTURE) the kernel fills each new mapping, and on tmpfs that gives
// storage to the holes of the file. The test runs itself again, to keep that to a child.
func TestLockedMemoryDoesNotFillTheFile(t *testing.T) {
	const variable, cannotLock = "CTSS_LOCKED_READER", 77
	if path := os.Getenv(variable); path != "" {
		var limit unix.Rlimit
		must(t, unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit))
		if os.Geteuid() != 0 && limit.Cur != unix.RLIM_INFINITY || unix.Mlockall(unix.MCL_FUTURE) != nil {
			os.Exit(cannotLock)
		}
		value, err := openReader(t, path).Read(nil)
		must(t, err)
		if got := string(value) + read(t, open(t, path)); got != "valuevalue" {
			t.Fatalf("the two reads gave %q", got)
		}
		return
	}
	folder, err := os.MkdirTemp("/dev/shm", "ctssnode-test")
	if err != nil {
		t.Skip("needs a tmpfs:", err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "register")
	set(t, path, "value", mrmw.WithSlots(256))
	stored := func() int64 {
		var st unix.Stat_t
		must(t, unix.Stat(path, &st))
		return st.Blocks * 512
	}
	before := stored()
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), variable+"="+path)
	if output, err := child.CombinedOutput(); child.ProcessState.ExitCode() == cannotLock {
		t.Skip("needs the privilege to lock memory")
	} else if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if after := stored(); after > before {
		t.Fatalf("the file grew from %d to %d bytes", before, after)
	}
}
