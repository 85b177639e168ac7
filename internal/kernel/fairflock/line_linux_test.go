package fairflock

import (
	"context"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// A region that was removed under a caller would give the line two heads.
func TestRemovalNeverSplitsALine(t *testing.T) {
	parent, err := os.MkdirTemp("/dev/shm", "ctssnode-test-")
	if err != nil {
		t.Skip(err)
	}
	defer os.RemoveAll(parent)
	l := line{folder: folder(parent)}
	var heads atomic.Int32
	var callers sync.WaitGroup
	for range 3 {
		callers.Go(func() {
			for range 300 {
				head, err := l.reachHead(t.Context(), Exclusive, Caller{}, nil)
				if err != nil {
					t.Error(err)
					return
				}
				if heads.Add(1) != 1 {
					t.Error("the line has two heads")
				}
				l.folder.sweep()
				heads.Add(-1)
				head.leave()
				l.folder.sweep()
			}
		})
	}
	callers.Wait()
	if left := l.folder.lines(); len(left) > 0 {
		t.Errorf("left over: %v", left)
	}
}

// 1. An arrival opens the region's file.
// 2. The last to leave finds it unused, and removes it.
// 3. The arrival must not take its lock for a pin.
func TestFileRemovedSinceItWasOpenedIsNotPinned(t *testing.T) {
	l := line{folder: folder(t.TempDir())}
	arrival, err := os.Create(l.path())
	if err != nil {
		t.Fatal(err)
	}
	defer arrival.Close()
	l.removeIfUnused()
	if pinned, err := lockUnlessRemoved(int(arrival.Fd()), unix.LOCK_SH); pinned || err != nil {
		t.Errorf("pinned: %v, %v", pinned, err)
	}
}

// The end of a wait races with the holder's release. Whichever wins, the result
// must say whether the descriptor has the lock.
func TestEndedWaitTellsTheTruth(t *testing.T) {
	for _, s := range []Lock{{}, {Scope: Scope{Fcntl: true}}, {private: true}} {
		path := filepath.Join(t.TempDir(), "f")
		holder, waiter := new(s), new(s)
		for _, k := range []*Lock{holder, waiter} {
			if err := k.Open(path); err != nil {
				t.Fatal(err)
			}
			defer unix.Close(k.FD)
		}
		release := func(k Lock) {
			k.Mode = Unlock
			if _, err := k.try(); err != nil {
				t.Error(err)
			}
		}
		holder.try()
		for i := range 200 {
			var released sync.WaitGroup
			released.Go(func() {
				time.Sleep(time.Duration(i%20) * 100 * time.Microsecond)
				release(*holder)
			})
			ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
			err := waiter.wait(ctx)
			cancel()
			released.Wait()
			if free, _ := holder.try(); free != (err == context.DeadlineExceeded) || !free && err != nil {
				t.Fatalf("the wait returned %v, and the lock is free: %v", err, free)
			}
			release(*waiter)
			holder.try()
		}
	}
}

func FuzzLineNames(f *testing.F) {
	for _, seed := range []string{"flock-1-2", "fcntl-1-2-3-4", "flock-01-2", "flock-1-2/../x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if l, ok := folder("d").lineNamed(s); ok && (l.path() != "d/"+s || filepath.Base(s) != s) {
			t.Errorf("%q is taken for the line %s", s, l.path())
		}
	})
}
