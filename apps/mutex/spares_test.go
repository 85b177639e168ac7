//go:build linux

package mutex_test

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// withSpare returns the path of a lock whose file the process has kept from a hold. Spares
// stay until the test ends, as those of a frozen process would.
func withSpare(t *testing.T, options ...mutex.Option) string {
	t.Helper()
	mutex.KeepSpares(t)
	path := newPath(t)
	must(t, mutex.Do(t.Context(), path, nothing, options...))
	time.Sleep(15 * time.Millisecond) // so that the file counts as settled, and the next hold checks least
	must(t, mutex.Do(t.Context(), path, nothing, options...))
	if descriptorsIn(t, filepath.Dir(path)) == 0 {
		t.Fatal("no spare was kept")
	}
	return path
}

func descriptorsIn(t *testing.T, folder string) (n int) {
	t.Helper()
	all, err := filepath.Glob("/proc/self/fd/*")
	must(t, err)
	for _, fd := range all {
		if target, _ := os.Readlink(fd); strings.HasPrefix(target, folder) {
			n++
		}
	}
	return n
}

// slotsTaken counts the slots that have a live owner.
func slotsTaken(t *testing.T, path string) (n int) {
	const firstLife = 1 << 11 // see docs/internals/format.md
	t.Helper()
	file, err := shm.Open(path, shm.Access{})
	must(t, err)
	defer file.Close()
	for slot := range int64(256) {
		if _, taken, _ := file.FindLock(firstLife+slot, 1); taken {
			n++
		}
	}
	return n
}

func TestASpareHoldsNothingAndItsNextHoldHasEverything(t *testing.T) {
	path := withSpare(t)
	descriptors := descriptorsIn(t, filepath.Dir(path))
	if s := inspect(t, path); len(s.Holders)+len(s.Waiters) > 0 || s.Abandoned || !flockIsFree(t, path) || slotsTaken(t, path) != 1 {
		t.Errorf("beside a spare: %+v, with %d slots taken", s, slotsTaken(t, path))
	}
	first := acquire(t, path)
	must(t, errors.Join(first.Describe(1, "a secret"), first.Abandon()))
	if region, _ := os.ReadFile(path); strings.Contains(string(region), "a secret") {
		t.Error("the command stayed in the file")
	}

	h := acquire(t, path)
	wantError(t, "a second release of the earlier hold", first.Release(), mutex.ErrNotHeld)
	wantError(t, "its Describe", first.Describe(1, ""), mutex.ErrNotHeld)
	if now := descriptorsIn(t, filepath.Dir(path)); now != descriptors {
		t.Errorf("the descriptors went from %d to %d", descriptors, now)
	}
	holders := inspect(t, path).Holders
	if len(holders) != 1 || holders[0].Pid != os.Getpid() || holders[0].Command == "" || !h.Abandoned() || flockIsFree(t, path) {
		t.Errorf("the holders are %+v, and the notice is %v", holders, h.Abandoned())
	}
	must(t, os.Remove(path))
	wantBusy(t, path)
}

// The change comes between two holds. The second must be on what the path names by then, and
// be protected against a removal there.
func TestASpareDoesNotOutliveItsName(t *testing.T) {
	for name, change := range map[string]func(path, folder string) error{
		"removed": func(path, _ string) error { return os.Remove(path) },
		"renamed": func(path, _ string) error { return os.Rename(path, path+".old") },
		"emptied": func(path, _ string) error { return os.Truncate(path, 0) },
		"replaced": func(path, _ string) error {
			return errors.Join(os.WriteFile(path+"2", nil, 0o600), os.Rename(path+"2", path))
		},
		"moved to a new folder of the same name": func(path, folder string) error {
			old := filepath.Join(t.TempDir(), "old")
			return errors.Join(os.Rename(folder, old), os.Mkdir(folder, 0o700), os.Rename(old+"/"+filepath.Base(path), path))
		},
		"behind a link": func(path, _ string) error { return errors.Join(os.Rename(path, path+"2"), os.Symlink(path+"2", path)) },
	} {
		t.Run(name, func(t *testing.T) {
			path := withSpare(t)
			must(t, change(path, filepath.Dir(path)))
			acquire(t, path)
			wantTry(t, "a handle", open(t, path).TryLock, false)
			target, err := filepath.EvalSymlinks(path)
			must(t, errors.Join(err, os.Remove(target)))
			wantBusy(t, target)
		})
	}
}

func TestNoOneWaitsForTheHolderOfASparesFormerFile(t *testing.T) {
	for _, request := range []func(path string) error{
		func(path string) error { return mutex.Do(t.Context(), path, nothing) },
		func(path string) error {
			h, err := mutex.TryAcquire(path)
			if err != nil {
				return err
			}
			return h.Release()
		},
	} {
		path := withSpare(t)
		must(t, os.Rename(path, path+".other"))
		wantTry(t, "the other name", open(t, path+".other").TryLock, true)
		must(t, request(path))
	}
}

func TestASpareBringsNothingToANewFile(t *testing.T) {
	path := withSpare(t)
	must(t, errors.Join(acquire(t, path).Abandon(), os.Remove(path)))
	open(t, path, mutex.WithLimit(3))
	if h := acquire(t, path); h.Abandoned() || h.Limit() != 3 {
		t.Errorf("the notice is %v, and the limit %d", h.Abandoned(), h.Limit())
	}
}

func TestASpareDoesNotHideAnError(t *testing.T) {
	const page = 4096
	for name, c := range map[string]struct {
		change func(path string) error
		option mutex.Option
		want   error
	}{
		"cut to its header": {func(path string) error { return os.Truncate(path, page) }, nil, mutex.ErrDamaged},
		"cut by a byte": {func(path string) error {
			info, err := os.Stat(path)
			return cmp.Or(err, os.Truncate(path, info.Size()-1))
		}, nil, mutex.ErrDamaged},
		"cut within its header": {func(path string) error { return os.Truncate(path, 100) }, nil, mutex.ErrDamaged},
		"overwritten":           {func(path string) error { return os.WriteFile(path, make([]byte, 64*page), 0) }, nil, mutex.ErrForeign},
		"another limit":         {nil, mutex.WithLimit(2), mutex.ErrMismatch},
		"a bad mode":            {nil, mutex.WithMode(0o400), mutex.ErrOption},
	} {
		path := withSpare(t)
		if c.change != nil {
			must(t, c.change(path))
		}
		wantError(t, name, errorOfHold(mutex.TryAcquire(path, c.option)), c.want)
	}
	wantError(t, "a weight", errorOfHold(mutex.TryAcquireWeighted(withSpare(t), 2)), mutex.ErrOption)
	wantError(t, "a bad permit", errorOfHold(mutex.TryAcquire(withSpare(t, mutex.WithPermits(1)), mutex.WithPermits(-1))), mutex.ErrOption)
}

func TestASpareOfAFileThatBecameUnwritableIsRefused(t *testing.T) {
	path := withSpare(t)
	folder := filepath.Dir(path)
	must(t, errors.Join(os.Chmod(path, 0o444), os.Chmod(folder, 0o755), os.Chmod(filepath.Dir(folder), 0o755)))
	wantError(t, "a try", <-start(func() error {
		runtime.LockOSThread()     // for good, so that the thread ends
		_ = syscall.Setfsuid(1234) // or root could write; anyone else stays who they are
		return errorOfHold(mutex.TryAcquire(path))
	}), fs.ErrPermission)
}

// In the copy, the spare's slot has no owner, and so no one would look at its flag.
func TestASpareNoticesThatACopyWasPutBack(t *testing.T) {
	path := newPath(t)
	must(t, open(t, path).Close())
	backup, err := os.ReadFile(path)
	must(t, err)
	mutex.KeepSpares(t)
	must(t, errors.Join(mutex.Do(t.Context(), path, nothing), os.WriteFile(path, backup, 0)))
	acquire(t, path)
	wantTry(t, "a handle", open(t, path).TryLock, false)
}

func TestEachHoldOfASpareHasItsOwnPermits(t *testing.T) {
	path := withSpare(t, mutex.WithPermits(1, 2))
	for _, numbers := range [][]int{{7, 8}, {5, 7}, {7, 9}} {
		h := acquire(t, path, mutex.WithPermits(numbers...))
		if permits, err := h.Permits(); err != nil || !slices.Equal(permits, numbers[:1]) {
			t.Errorf("of %v it got %v, %v", numbers, permits, err)
		}
		must(t, h.Release())
	}
}

func TestAHoldOfASpareCanLeaveTheFlockToItsWork(t *testing.T) {
	path := withSpare(t)
	acquire(t, path, func(o *layout.Options) { holdopt.Of(&o.Hold).LeaveFlock = true })
	if !flockIsFree(t, path) {
		t.Error("the hold has kept the flock")
	}
}

// Whoever has such a description would keep the next hold alive after its holder's death.
func TestADescriptionThatWasGivenOutIsNoSpare(t *testing.T) {
	path := withSpare(t)
	h := acquire(t, path)
	files, err := h.Files()
	must(t, errors.Join(err, h.Release()))
	own, err := os.OpenFile(path, os.O_RDWR, 0)
	must(t, errors.Join(err, mutex.Do(t.Context(), path, nothing, mutex.WithDescriptor(own))))
	files = append(files, own)
	if n := descriptorsIn(t, filepath.Dir(path)); n != len(files) {
		t.Errorf("%d descriptors are open, and %d were given out", n, len(files))
	}
	acquire(t, path)
	for _, file := range files {
		if info, err := os.ReadFile(fmt.Sprint("/proc/self/fdinfo/", file.Fd())); err != nil || strings.Contains(string(info), "lock:") {
			t.Errorf("it carries the next hold: %s, %v", info, err)
		}
		file.Close()
	}
}

func TestSparesLeaveMostSlotsFree(t *testing.T) {
	mutex.KeepSpares(t)
	for _, c := range []struct{ slots, limit, handles, readers, want int }{
		{slots: 16, limit: 1, readers: 8, want: 4},
		{slots: 8, limit: 1, readers: 1},
		{slots: 16, limit: 16, readers: 1},
		{slots: 16, limit: 1, readers: 1, handles: 8},
	} {
		path := newPath(t)
		var holds []*mutex.Hold
		for range c.readers {
			h, err := mutex.AcquireShared(t.Context(), path, mutex.WithSlots(c.slots), mutex.WithLimit(c.limit))
			must(t, err)
			holds = append(holds, h)
		}
		for range c.handles {
			open(t, path)
		}
		for _, h := range holds {
			must(t, h.Release())
		}
		if kept := slotsTaken(t, path) - c.handles; kept != c.want {
			t.Errorf("%+v: %d slots were kept", c, kept)
		}
	}
}

func TestASpareSlotPassesNoOneAndKeepsNoHandleOut(t *testing.T) {
	option := mutex.WithSlots(16)
	path := withSpare(t, option)
	for range 15 {
		open(t, path)
	}
	earlier := open(t, path, mutex.WithTransientSlot())
	wait := start(func() error { return earlier.Lock(t.Context()) })
	awaitWaiters(t, path, 1)
	wantError(t, "a later try", errorOfHold(mutex.TryAcquire(path, option)), mutex.ErrBusy)
	must(t, errors.Join(<-wait, earlier.Unlock()))

	path = withSpare(t, option)
	for range 16 {
		open(t, path)
	}
}

// To the request, the spare is another process's: it has other options.
func TestAnEmptiedFileBecomesALockOnceItsSparesHaveGone(t *testing.T) {
	path := withSpare(t, mutex.WithLimit(1))
	must(t, os.Truncate(path, 0))
	before := descriptorsIn(t, filepath.Dir(path))
	wait := start(func() error { return mutex.Do(t.Context(), path, nothing) })
	eventually(t, "the request", func() bool { return len(wait) > 0 || descriptorsIn(t, filepath.Dir(path)) > before })
	mutex.CloseSpares()
	must(t, <-wait)
}

func TestSparesAreFewAndSoonGone(t *testing.T) {
	mutex.CloseSpares()
	folder, goroutines := t.TempDir(), runtime.NumGoroutine()
	for i := range 40 {
		must(t, mutex.Do(t.Context(), fmt.Sprint(folder, "/", i), nothing))
		if n := descriptorsIn(t, folder); n > 48 {
			t.Fatalf("%d descriptors are open", n)
		}
	}
	eventually(t, "all to be closed", func() bool {
		mappings, _ := os.ReadFile("/proc/self/maps")
		return descriptorsIn(t, folder) == 0 && !strings.Contains(string(mappings), folder) && runtime.NumGoroutine() <= goroutines
	})
	if n := slotsTaken(t, folder+"/39"); n != 0 {
		t.Errorf("%d slots are taken", n)
	}
}

// A hold opens three descriptors, one after another, and any of them can be one too many.
func TestSparesGiveWayWhenDescriptorsRunOut(t *testing.T) {
	mutex.KeepSpares(t)
	ownLines(t)
	folder := t.TempDir()
	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &usual))
	defer func() { must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &usual)) }()
	inUse := descriptorsIn(t, "")
	for room := 9; room < 12; room++ {
		must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: uint64(inUse + room), Max: usual.Max}))
		for spares := range 6 {
			for i := range spares {
				must(t, mutex.Do(t.Context(), fmt.Sprint(folder, "/", i), nothing))
			}
			must(t, mutex.Do(t.Context(), folder, nothing))
			mutex.CloseSpares()
		}
	}
}
