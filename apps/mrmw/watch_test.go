//go:build linux

package mrmw_test

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/tests/harness"
)

// The readers of counter need a slot.
var watchedAlgorithms = []string{"gls", mrmw.Consensus, "counter"}

// watch runs a Watch until the test ends, and returns a function that checks what it yields next.
func watch(t *testing.T, path string, options ...mrmw.Option) (expect func(want string)) {
	news, ended, values := make(chan string), make(chan struct{}), mrmw.Watch(t.Context(), path, options...)
	t.Cleanup(func() { <-ended })
	go func() {
		defer close(ended)
		for value, err := range values {
			text := string(value)
			if clear(value); err != nil {
				text = "error: " + err.Error()
			}
			select {
			case news <- text:
			case <-t.Context().Done():
			}
		}
	}()
	return func(want string) {
		t.Helper()
		select {
		case got := <-news:
			if got != want {
				t.Fatalf("Watch gave %q, want %q", got, want)
			}
		case <-time.After(harness.Patience):
			t.Fatalf("Watch did not give %q", want)
		}
	}
}

func set(t *testing.T, path, value string, options ...mrmw.Option) {
	t.Helper()
	r, err := mrmw.OpenContext(t.Context(), path, options...)
	must(t, err)
	must(t, r.Write([]byte(value)))
	must(t, r.Close())
}

func TestWatchYieldsEachDifferentValue(t *testing.T) {
	t.Parallel()
	forEachAlgorithm(t, func(t *testing.T, path string) {
		t.Parallel()
		expect := watch(t, path)
		for _, value := range []string{"", "one", "two", "", "one"} {
			set(t, path, value)
			expect(value)
			set(t, path, value)
		}
	})
}

func TestWatchFollowsThePath(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "folder", "config")
	expect := watch(t, path)
	must(t, os.Mkdir(filepath.Dir(path), 0o700))
	for _, algorithm := range []string{"gls", "counter", "li-vitanyi", mrmw.Consensus, "gls"} {
		set(t, path+".new", algorithm, mrmw.WithAlgorithm(algorithm))
		must(t, os.Rename(path+".new", path))
		expect(algorithm)
		set(t, path, "changed")
		expect("changed")
	}
	must(t, os.RemoveAll(filepath.Dir(path)))
	must(t, os.Mkdir(filepath.Dir(path), 0o700))
	set(t, path, "again")
	expect("again")
}

func TestWatchKeepsTheMeaningOfARelativePath(t *testing.T) {
	folder := t.TempDir()
	t.Chdir(folder)
	expect := watch(t, "config")
	t.Chdir(t.TempDir())
	set(t, "config", "elsewhere")
	set(t, folder+"/config", "meant")
	expect("meant")
}

func TestWatchEndsWithOneError(t *testing.T) {
	t.Parallel()
	// It takes values until the end, and calls then after each.
	wantEnd := func(ctx context.Context, path string, then func(), want error, options ...mrmw.Option) {
		t.Helper()
		var failures []error
		for _, err := range mrmw.Watch(ctx, path, options...) {
			if err != nil {
				failures = append(failures, err)
			} else {
				then()
			}
		}
		if len(failures) != 1 {
			t.Fatalf("the errors were %v, want just %v", failures, want)
		}
		wantError(t, "the end", failures[0], want)
	}
	missing := newPath(t)
	wantEnd(t.Context(), missing, nil, fs.ErrNotExist, mrmw.WithMustExist())
	wantEnd(t.Context(), missing, nil, mrmw.ErrOption, mrmw.WithSlots(-1))
	brief, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	wantEnd(brief, missing, nil, context.DeadlineExceeded)
	_, err := os.Stat(missing)
	wantError(t, "the missing file afterwards", err, fs.ErrNotExist)

	for _, algorithm := range watchedAlgorithms {
		path := newPath(t)
		set(t, path, "value", mrmw.WithAlgorithm(algorithm))
		wantEnd(t.Context(), path, nil, mrmw.ErrMismatch, mrmw.WithSlots(3))
		ctx, cancel := context.WithCancel(t.Context())
		wantEnd(ctx, path, func() { cancel(); set(t, path, time.Now().String()) }, context.Canceled)
		cancel()
		wantEnd(t.Context(), path, func() {
			must(t, os.WriteFile(path+".new", []byte("no register"), 0o600))
			must(t, os.Rename(path+".new", path))
		}, mrmw.ErrForeign)
	}
}

func TestWatchersLeaveEverySlotToWriters(t *testing.T) {
	t.Parallel()
	const slots = 4
	forEachOf(t, watchedAlgorithms, func(t *testing.T, path string) {
		t.Parallel()
		set(t, path, "old")
		var watchers []func(string)
		for range 3 * slots {
			watchers = append(watchers, watch(t, path))
			watchers[len(watchers)-1]("old")
		}
		ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
		defer cancel()
		var writers []*mrmw.Register
		for range slots {
			w, err := mrmw.OpenContext(ctx, path)
			must(t, err)
			writers = append(writers, w)
		}
		for _, w := range writers {
			must(t, w.Write([]byte("new")))
			must(t, w.Close())
		}
		for _, expect := range watchers {
			expect("new")
		}
	}, mrmw.WithSlots(slots))
}

func TestWatchLeavesNothingBehind(t *testing.T) {
	forEachOf(t, watchedAlgorithms, func(t *testing.T, path string) {
		set(t, path, "value")
		for _, err := range mrmw.Watch(t.Context(), path) {
			must(t, err)
			must(t, open(t, path).Close()) // the only slot is free while the body runs
			break
		}
		mappings, err := os.ReadFile("/proc/self/maps")
		must(t, err)
		if strings.Contains(string(mappings), path) {
			t.Fatal("the file is still mapped")
		}
	}, mrmw.WithSlots(1))
}

func TestAWatchedFileDoesNotAge(t *testing.T) {
	usual := *mrmw.TouchInterval
	t.Cleanup(func() { *mrmw.TouchInterval = usual })
	*mrmw.TouchInterval = time.Millisecond
	path, longAgo := newPath(t), time.Unix(1e9, 0)
	set(t, path, "old")
	expect := watch(t, path)
	expect("old")
	must(t, os.Chtimes(path, longAgo, longAgo))
	harness.Eventually(t, "the file is touched", func() bool {
		info, err := os.Stat(path)
		return err == nil && info.ModTime().After(longAgo)
	})
	set(t, path, "new")
	expect("new")
}

func TestWatchReadsBesideAWriterThatNeverPauses(t *testing.T) {
	const size = 4 << 20
	path := newPath(t)
	w, value := open(t, path, mrmw.WithMaxValue(size), mrmw.WithSlots(2)), make([]byte, size)
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	must(t, w.Write(value))
	stopped := make(chan error)
	go func() {
		var err error
		for ; err == nil && ctx.Err() == nil; value[0]++ {
			err = w.Write(value)
		}
		stopped <- err
	}()
	seen := 0
	for got, err := range mrmw.Watch(ctx, path) {
		if seen++; err != nil || len(got) != size {
			t.Errorf("got %d bytes and %v", len(got), err)
		} else if seen == 3 {
			break
		}
	}
	cancel()
	must(t, <-stopped)
}
