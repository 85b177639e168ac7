//go:build linux

package mutex_test

import (
	"errors"
	"os"
	"os/exec"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/apps/mutex"
)

// flocked returns a description of the file that has its flock, or nil if that is taken.
func flocked(t *testing.T, path string) *os.File {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	must(t, err)
	if unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		file.Close()
		return nil
	}
	t.Cleanup(func() { file.Close() })
	return file
}

func unflock(t *testing.T, file *os.File) { must(t, unix.Flock(int(file.Fd()), unix.LOCK_UN)) }

func TestWithoutFlockIsAChoiceOfEachHold(t *testing.T) {
	path := newPath(t)
	other := flocked(t, path)
	for range 3 { // later holds reuse what earlier ones opened
		h, err := mutex.TryAcquire(path, mutex.WithoutFlock())
		must(t, err)
		wantError(t, "a second hold", errorOfHold(mutex.TryAcquire(path, mutex.WithoutFlock())), mutex.ErrBusy)
		must(t, h.Release())
		wantBusy(t, path)
	}
	unflock(t, other)
}

// What a nested hold leaves waiting for the outer flock must neither keep that, nor take it
// from a later hold.
func TestNestedHoldsLeaveNoFlockBehind(t *testing.T) {
	path := newPath(t)
	outer := flocked(t, path)
	_, err := unix.FcntlInt(outer.Fd(), unix.F_SETFD, 0) // as if it were inherited
	must(t, err)
	for range 20 {
		must(t, acquire(t, path).Release())
	}
	h := acquire(t, path)
	unflock(t, outer)
	eventually(t, "the hold to take the flock", func() bool {
		rival := flocked(t, path)
		if rival != nil {
			unflock(t, rival)
		}
		return rival == nil
	})
	must(t, h.Release())
	eventually(t, "the flock to be free", func() bool { return flocked(t, path) != nil })
}

func TestYieldFlockTo(t *testing.T) {
	if _, err := exec.LookPath("flock"); err != nil {
		t.Skip(err)
	}
	path := newPath(t)
	h := acquire(t, path)
	job := exec.Command("flock", "-w", "60", path, "true")
	must(t, job.Start())
	h.YieldFlockTo(job.Process.Pid)
	must(t, job.Wait())
	wantBusy(t, path)
	must(t, h.Release())
	h.YieldFlockTo(job.Process.Pid) // it does nothing now
	eventually(t, "the flock to be free", func() bool { return flocked(t, path) != nil })
}

// The rival is the usual one: it checks the name once it has the flock, and removes the file
// before it lets go.
func TestARivalThatRemovesTheFileAsItLeavesIsExcluded(t *testing.T) {
	path := newPath(t)
	var inside atomic.Int32
	work := func(*mutex.Hold) error {
		defer inside.Add(-1)
		if inside.Add(1) > 1 {
			return errors.New("two holders")
		}
		time.Sleep(100 * time.Microsecond)
		return nil
	}
	visit := func() error {
		file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := unix.Flock(int(file.Fd()), unix.LOCK_EX); err != nil {
			return err
		}
		opened, _ := file.Stat()
		if named, _ := os.Stat(path); !os.SameFile(opened, named) {
			return nil
		}
		return errors.Join(work(nil), os.Remove(path))
	}
	rival := start(func() (err error) {
		for i := 0; i < 200 && err == nil; i++ {
			err = visit()
		}
		return err
	})
	var err error
	for len(rival) == 0 && err == nil {
		err = mutex.Do(t.Context(), path, work)
	}
	must(t, errors.Join(err, <-rival))
}
