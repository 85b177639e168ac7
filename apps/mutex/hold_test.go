//go:build linux

package mutex_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.com/ctssnode/apps/mutex"
)

func acquire(t *testing.T, path string, options ...mutex.Option) *mutex.Hold {
	t.Helper()
	h, err := mutex.Acquire(t.Context(), path, options...)
	must(t, err)
	t.Cleanup(func() { h.Release() })
	return h
}

func wantBusy(t *testing.T, path string) {
	t.Helper()
	_, err := mutex.TryAcquire(path)
	wantError(t, "a try", err, mutex.ErrBusy)
}

// wantNotice ends the notice too.
func wantNotice(t *testing.T, after, path string, want bool) {
	t.Helper()
	h, err := mutex.TryAcquireExclusive(path)
	if must(t, err); h.Abandoned() != want {
		t.Errorf("after %s: abandoned is %v", after, !want)
	}
	must(t, h.Release())
}

func TestGoroutinesQueueInOrderBeyondTheSlots(t *testing.T) {
	path := newPath(t)
	first := acquire(t, path, mutex.WithSlots(4))
	var order []int
	var all sync.WaitGroup
	for i := range 12 {
		all.Go(func() {
			if err := mutex.Do(t.Context(), path, func(*mutex.Hold) error { order = append(order, i); return nil }); err != nil {
				t.Error(err)
			}
		})
		awaitWaiters(t, path, i+1)
	}
	must(t, first.Release())
	if all.Wait(); len(order) != 12 || !slices.IsSorted(order) {
		t.Errorf("they entered as %v", order)
	}
}

// None of the first 64 releases until all of those are inside together.
func TestGoroutinesShare(t *testing.T) {
	path := newPath(t)
	var inside atomic.Int32
	var all sync.WaitGroup
	full := make(chan struct{})
	for range 300 {
		all.Go(func() {
			h, err := mutex.AcquireShared(t.Context(), path)
			if inside.Add(1) == 64 {
				close(full)
			}
			if <-full; err == nil {
				err = h.Release()
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	wantNotice(t, "the readers", path, false)
}

func TestAPanicAbandonsTheLock(t *testing.T) {
	path := newPath(t)
	m := open(t, path)
	for name, work := range map[string]func(){
		"Do":     func() { mutex.Do(t.Context(), path, func(*mutex.Hold) error { panic("half done") }) },
		"Unlock": func() { must(t, m.Lock(t.Context())); defer m.Unlock(); panic("half done") },
		"Release": func() {
			h := acquire(t, path)
			defer func() { h.Release() }()
			panic("half done")
		},
	} {
		func() {
			defer func() {
				if cause := recover(); cause != "half done" {
					t.Errorf("%s: the panic became %v", name, cause)
				}
			}()
			work()
		}()
		wantNotice(t, "a panic under "+name, path, true)
	}
}

func TestOtherEndingsOfAHold(t *testing.T) {
	path, failure := newPath(t), errors.New("failure")
	wantError(t, "Do", mutex.Do(t.Context(), path, func(*mutex.Hold) error { return failure }), failure)
	wantNotice(t, "an error", path, false)
	must(t, mutex.Do(t.Context(), path, (*mutex.Hold).Abandon))
	wantNotice(t, "Abandon", path, true)

	var exits sync.WaitGroup
	exits.Go(func() { mutex.Do(t.Context(), path, func(*mutex.Hold) error { runtime.Goexit(); return nil }) })
	exits.Wait()
	wantNotice(t, "Goexit", path, true)

	func() {
		defer func() { recover() }()
		defer func() { must(t, acquire(t, path).Release()) }()
		panic("elsewhere")
	}()
	wantNotice(t, "a whole hold during a panic", path, false)

	h := acquire(t, path, mutex.WithSync())
	must(t, h.Release())
	wantError(t, "a second Release", h.Release(), mutex.ErrNotHeld)
	_, err := h.Permits()
	wantError(t, "Permits afterwards", err, mutex.ErrNotHeld)
}

func TestAHoldOutlastsItsFile(t *testing.T) {
	for name, end := range map[string]func(*mutex.Hold) error{"Release": (*mutex.Hold).Release, "Abandon": (*mutex.Hold).Abandon} {
		path := newPath(t)
		first := acquire(t, path)
		must(t, os.Remove(path))
		wantBusy(t, path)
		var next *mutex.Hold
		wait := start(func() (err error) { next, err = mutex.Acquire(t.Context(), path); return err })
		eventually(t, "the newcomer to find the name held", func() bool {
			waiters := inspect(t, path).Waiters
			return len(waiters) == 1 && waiters[0].Command[0] == '('
		})
		must(t, end(first))
		// A newcomer that was too slow to see a release is told, to be safe.
		if must(t, <-wait); name == "Abandon" && !next.Abandoned() {
			t.Error("the notice was lost")
		}
		must(t, next.Release())
	}
}

func TestAWaitKeepsItsLockWhenTheWorkingFolderChanges(t *testing.T) {
	path := newPath(t)
	t.Chdir(filepath.Dir(path))
	first := acquire(t, path)
	var next *mutex.Hold
	wait := start(func() (err error) { next, err = mutex.Acquire(t.Context(), filepath.Base(path)); return err })
	awaitWaiters(t, path, 1)
	t.Chdir(t.TempDir())
	must(t, errors.Join(first.Release(), <-wait))
	wantBusy(t, path)
	must(t, next.Release())
}

func TestAWaitKeepsItsLockWhenTheWorkingFolderIsRenamed(t *testing.T) {
	folder := newPath(t)
	must(t, os.Mkdir(folder, 0o700))
	t.Chdir(folder)
	first := acquire(t, "lock")
	wait := start(func() error { return mutex.Do(t.Context(), "lock", func(*mutex.Hold) error { return nil }) })
	awaitWaiters(t, "lock", 1)
	must(t, errors.Join(os.Rename(folder, folder+".new"), first.Release(), <-wait))
}

func TestTheWaitForFlockObeysTheContextAndLeaksNothing(t *testing.T) {
	path := newPath(t)
	foreign, err := os.Create(path)
	must(t, err)
	must(t, syscall.Flock(int(foreign.Fd()), syscall.LOCK_EX))
	wantBusy(t, path)
	descriptors := entries(t, "/proc/self/fd")
	for range 20 {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Millisecond)
		_, err := mutex.Acquire(ctx, path)
		cancel()
		wantError(t, "Acquire", err, context.DeadlineExceeded)
	}
	wait := start(func() error { return mutex.Do(t.Context(), path, func(*mutex.Hold) error { return nil }) })
	awaitWaiters(t, path, 1)
	must(t, errors.Join(foreign.Close(), <-wait))
	wantNotice(t, "the waits", path, false)
	eventually(t, "descriptors to close", func() bool { return entries(t, "/proc/self/fd") < descriptors })
}

func TestWithPermitsAndBadOptions(t *testing.T) {
	path := newPath(t)
	h, err := mutex.AcquireWeighted(t.Context(), path, 2, mutex.WithPermits(8080, 5, 7))
	must(t, err)
	defer h.Release()
	if permits, err := h.Permits(); err != nil || !slices.Equal(permits, []int{5, 8080}) || !slices.Equal(inspect(t, path).Permits[0], permits) {
		t.Errorf("got %v, %v, and others see %v", permits, err, inspect(t, path).Permits)
	}
	missing := newPath(t)
	for name, err := range map[string]error{
		"no permits":       errorOfHold(mutex.TryAcquire(missing, mutex.WithPermits())),
		"an empty name":    errorOfHold(mutex.TryAcquire(missing, mutex.WithPermitNames(""))),
		"a negative one":   errorOfHold(mutex.TryAcquire(missing, mutex.WithPermits(-1))),
		"another limit":    errorOfHold(mutex.TryAcquire(missing, mutex.WithPermits(1, 2), mutex.WithLimit(3))),
		"weight 0":         errorOfHold(mutex.TryAcquireWeighted(missing, 0)),
		"too great weight": errorOfHold(mutex.TryAcquireWeighted(missing, 2)),
	} {
		wantError(t, name, err, mutex.ErrOption)
	}
	_, err = mutex.Open(missing, mutex.WithSync())
	wantError(t, "Open with WithSync", err, mutex.ErrOption)
	_, err = os.Stat(missing)
	wantError(t, "the file of the refused requests", err, os.ErrNotExist)
}

func errorOfHold(_ *mutex.Hold, err error) error { return err }
