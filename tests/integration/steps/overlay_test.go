//go:build ctsshook && linux

package steps

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
)

// The first writer of a lower layer's file gets a copy. A reader must notice that,
// whichever step of its opening the copy comes before.
func TestACopyUpAtEveryStepOfAReadersOpening(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	folder := t.TempDir()
	harness.Binary(t)      // built outside the namespace
	runtime.LockOSThread() // for good, so that the thread ends with the test
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		t.Skip("needs the privilege to create a mount namespace:", err)
	}
	must(unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	must(unix.Mount("tmpfs", folder, "tmpfs", 0, ""))
	defer unix.Unmount(folder, unix.MNT_DETACH)
	in := func(name string) string { return filepath.Join(folder, name) }
	set := func(path, value string) {
		if r := harness.Run(t, "set", path, value); r.Status != 0 {
			t.Fatalf("set: %+v", r)
		}
	}
	must(os.Mkdir(in("lower"), 0o700))
	set(in("lower/region"), "old")
	time.Sleep(20 * time.Millisecond) // a tick of the clock that dates files

	defer func() { shm.BeforeStep = nil }()
	for at, reached := 1, true; reached; at++ {
		top, err := os.MkdirTemp(folder, "")
		must(err)
		for _, name := range []string{"/upper", "/work", "/merged"} {
			must(os.Mkdir(top+name, 0o700))
		}
		layers := "lowerdir=" + in("lower") + ",upperdir=" + top + "/upper,workdir=" + top + "/work"
		if err := unix.Mount("overlay", top+"/merged", "overlay", 0, layers); err != nil {
			t.Skip("cannot mount an overlay:", err)
		}
		path, steps := top+"/merged/region", 0
		shm.BeforeStep = func(shm.Step, *shm.Word) {
			if steps++; steps == at {
				set(path, "new")
			}
		}
		r, err := mrmw.OpenReader(path)
		shm.BeforeStep = nil
		must(err)
		if reached = steps >= at; !reached {
			set(path, "new")
		}
		value, err := r.Read(nil)
		must(r.Close())
		if string(value) != "new" {
			t.Fatalf("after a copy before step %d, the reader got %q, %v", at, value, err)
		}
	}
}
