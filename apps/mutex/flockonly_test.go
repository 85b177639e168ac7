//go:build linux

package mutex_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"testing"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/layout"
)

// ownLines gives the test a folder for the lines of flock(2).
func ownLines(t *testing.T) string {
	folder := filepath.Join(t.TempDir(), "lines")
	t.Setenv("CTSS_FLOCK_DIR", folder)
	return folder
}

// queueUp starts a request, and returns once that has reached a stage.
func queueUp(stage holdopt.Stage, request func(mutex.Option) error) <-chan error {
	reached := make(chan struct{})
	tell := sync.OnceFunc(func() { close(reached) })
	result := start(func() error {
		defer tell()
		return request(func(o *layout.Options) {
			holdopt.Of(&o.Hold).Progress = func(s holdopt.Stage) {
				if s == stage {
					tell()
				}
			}
		})
	})
	<-reached
	return result
}

func flockIsFree(t *testing.T, path string) bool {
	t.Helper()
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	defer syscall.Flock(int(file.Fd()), syscall.LOCK_UN) // a fork may have a copy
	return syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil
}

func TestAFolderAndADataFileAreHeldInOrder(t *testing.T) {
	lines, data := ownLines(t), newPath(t)
	must(t, os.WriteFile(data, []byte("rows"), 0o400))
	before, _ := os.Stat(data)
	for path, option := range map[string]mutex.Option{t.TempDir(): nil, data: mutex.WithFlockOnly()} {
		first := acquire(t, path, option)
		if flockIsFree(t, path) {
			t.Error("flock(2) is free under the hold")
		}
		var order []int
		var waits []<-chan error
		for i := range 8 {
			waits = append(waits, queueUp(holdopt.InLine, func(progress mutex.Option) error {
				return mutex.Do(t.Context(), path, func(*mutex.Hold) error { order = append(order, i); return nil }, option, progress)
			}))
		}
		must(t, first.Release())
		for _, wait := range waits {
			must(t, <-wait)
		}
		if len(order) != 8 || !slices.IsSorted(order) || !flockIsFree(t, path) {
			t.Errorf("they entered as %v, and the lock is free: %v", order, flockIsFree(t, path))
		}
	}
	if after, _ := os.Stat(data); after.Size() != 4 || !after.ModTime().Equal(before.ModTime()) || entries(t, lines) != 0 {
		t.Errorf("the file has %d bytes from %v, and %d lines are left", after.Size(), after.ModTime(), entries(t, lines))
	}
}

func TestReadersOfAFolderDoNotPassAWriterForEachOther(t *testing.T) {
	ownLines(t)
	folder := t.TempDir()
	first, err := mutex.AcquireShared(t.Context(), folder)
	must(t, err)
	second, err := mutex.TryAcquireShared(folder)
	must(t, err)
	if permits, err := second.Permits(); permits != nil || err != nil {
		t.Errorf("a reader has the permits %v, %v", permits, err)
	}
	writer := queueUp(holdopt.InLine, func(progress mutex.Option) error {
		return mutex.Do(t.Context(), folder, nothing, progress)
	})
	wantError(t, "a third reader", errorOfHold(mutex.TryAcquireShared(folder)), mutex.ErrBusy)
	must(t, errors.Join(first.Release(), second.Release(), <-writer))
}

func nothing(*mutex.Hold) error { return nil }

func TestAFlockOnlyHoldOutlastsItsFile(t *testing.T) {
	ownLines(t)
	path, option := newPath(t), mutex.WithFlockOnly()
	first := acquire(t, path, option, mutex.WithMode(0o666))
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o666 || info.Size() != 0 {
		t.Fatalf("it created %v, %v", info, err)
	}
	var next *mutex.Hold
	wait := queueUp(holdopt.InLine, func(progress mutex.Option) (err error) {
		next, err = mutex.Acquire(t.Context(), path, option, progress)
		return err
	})
	must(t, errors.Join(os.WriteFile(path+".new", []byte("rows"), 0o600), os.Rename(path+".new", path)))
	wantError(t, "a try on the new file", errorOfHold(mutex.TryAcquire(path, option)), mutex.ErrBusy)
	must(t, errors.Join(first.Abandon(), <-wait))
	if flockIsFree(t, path) || next.Abandoned() {
		t.Error("the waiter stayed with the old file, or has a notice")
	}
	files, err := next.Files()
	must(t, errors.Join(err, next.Release()))
	if !flockIsFree(t, path) {
		t.Error("a descriptor that was given out kept the lock beyond its release")
	}
	for _, file := range files {
		file.Close()
	}
}

func TestWhatAFlockOnlyHoldRefuses(t *testing.T) {
	folder, missing := t.TempDir(), newPath(t)
	for _, option := range []mutex.Option{mutex.WithLimit(2), mutex.WithLimit(0), mutex.WithPermits(7), mutex.WithSlots(2),
		mutex.WithSync(), mutex.WithoutFlock(), mutex.WithAlgorithm("gls"), mutex.WithMode(fs.ModeSetuid)} {
		wantError(t, "on a folder", errorOfHold(mutex.TryAcquire(folder, option)), mutex.ErrOption)
		wantError(t, "on a file", errorOfHold(mutex.TryAcquire(missing, option, mutex.WithFlockOnly())), mutex.ErrOption)
	}
	wantError(t, "a weight", errorOfHold(mutex.TryAcquireWeighted(folder, 2)), mutex.ErrOption)
	_, err := mutex.Open(missing, mutex.WithFlockOnly())
	wantError(t, "a handle", err, mutex.ErrOption)
	wantError(t, "a missing folder", errorOfHold(mutex.TryAcquire(missing+"/lock", mutex.WithFlockOnly())), fs.ErrNotExist)
	_, err = os.Stat(missing)
	wantError(t, "the file of the refused requests", err, fs.ErrNotExist)
}

func TestARequestCancelledBeforeItsTurnFails(t *testing.T) {
	ownLines(t)
	file, folder := newPath(t), t.TempDir()
	m := open(t, file)
	for i := range 60 {
		path, end, abandoned := file, (*mutex.Hold).Release, i%2 == 1
		if i%3 == 0 {
			path = folder
		}
		if abandoned {
			end = (*mutex.Hold).Abandon
		}
		holder := acquire(t, path)
		ctx, cancel := context.WithCancel(t.Context())
		var wait <-chan error
		if i%3 == 1 {
			wait = start(func() error { return m.Lock(ctx) })
			awaitWaiters(t, path, 1)
		} else {
			wait = queueUp(holdopt.InLine, func(progress mutex.Option) error { return mutex.Do(ctx, path, nothing, progress) })
		}
		cancel()
		must(t, end(holder))
		if err := <-wait; err != context.Canceled {
			t.Fatalf("request %d returned %v", i, err)
		}
		wantNotice(t, "the cancelled request", path, abandoned && path == file)
	}
}

// The race detector does not know flock(2), and must be told of the order.
func TestAFolderGuardsMemory(t *testing.T) {
	ownLines(t)
	folder, count := t.TempDir(), 0
	add := func() error {
		for added := 0; added < 100; runtime.Gosched() {
			h, err := mutex.TryAcquire(folder)
			if err == nil {
				count++
				added++
				err = h.Release()
			}
			if err != nil && err != mutex.ErrBusy {
				return err
			}
		}
		return nil
	}
	other := start(add)
	if must(t, errors.Join(add(), <-other)); count != 200 {
		t.Errorf("counted %d of 200", count)
	}
}
