package proc

import (
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func TestASearchServesOnlyThoseWhoWaitedOnItsFileBeforeIt(t *testing.T) {
	inheritable := func() int {
		fd, err := unix.Open(filepath.Join(t.TempDir(), "lock"), unix.O_RDWR|unix.O_CREAT, 0o600)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { unix.Close(fd) })
		return fd
	}
	one, other, early := inheritable(), inheritable(), Now()
	want := func(what string, fd int, since Moment, flock int) {
		t.Helper()
		if found := FileOf(fd).FamilySince(since).Enclosing(); found != flock {
			t.Errorf("%s found the flock %d, not %d", what, found, flock)
		}
	}
	want("the first", one, early, 0)
	if unix.Flock(one, unix.LOCK_EX) != nil || unix.Flock(other, unix.LOCK_SH) != nil {
		t.Fatal("cannot lock")
	}
	want("one that came as early", one, early, 0)
	want("one for another file", other, early, unix.LOCK_SH)
	want("a later one", one, Now(), unix.LOCK_EX)
}
