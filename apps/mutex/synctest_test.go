//go:build linux

package mutex_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/tests/harness"
)

func TestInABubbleEachWaiterEntersOnTime(t *testing.T) {
	path := withSpare(t)
	synctest.Test(t, func(t *testing.T) {
		const work = 7*time.Second + time.Nanosecond
		began := time.Now()
		var all sync.WaitGroup
		for i := range 5 {
			all.Go(func() {
				err := mutex.Do(t.Context(), path, func(*mutex.Hold) error {
					if at := time.Since(began); at != time.Duration(i)*work {
						t.Errorf("request %d entered at %v", i, at)
					}
					time.Sleep(work)
					return nil
				})
				if err != nil {
					t.Error(err)
				}
			})
			synctest.Wait()
		}
		all.Wait()
	})
}

// The requests wait in each of the ways that there are.
func TestInABubbleEveryWaitEnds(t *testing.T) {
	ownLines(t)
	for name, obstruct := range map[string]func(t *testing.T, path string) (end func() error){
		"a holder":     func(t *testing.T, path string) func() error { return acquire(t, path).Release },
		"no free slot": func(t *testing.T, path string) func() error { return acquire(t, path, mutex.WithSlots(1)).Release },
		"a removed file": func(t *testing.T, path string) func() error {
			defer os.Remove(path)
			return acquire(t, path).Release
		},
		"a folder's holder": func(t *testing.T, path string) func() error {
			must(t, os.Mkdir(path, 0o700))
			return acquire(t, path).Release
		},
		"flock(2)": func(t *testing.T, path string) func() error {
			foreign, err := os.Create(path)
			must(t, errors.Join(err, syscall.Flock(int(foreign.Fd()), syscall.LOCK_EX)))
			return foreign.Close
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				path := newPath(t)
				end := obstruct(t, path)
				var order []int
				var waits []<-chan error
				for i := range 3 {
					waits = append(waits, start(func() error {
						return mutex.Do(t.Context(), path, func(*mutex.Hold) error { order = append(order, i); return nil })
					}))
					synctest.Wait()
				}
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				began := time.Now()
				wantError(t, "a wait with a deadline", mutex.Do(ctx, path, nothing), context.DeadlineExceeded)
				took := time.Since(began)
				must(t, errors.Join(end(), <-waits[0], <-waits[1], <-waits[2]))
				if took != time.Second || !slices.Equal(order, []int{0, 1, 2}) {
					t.Errorf("one gave up after %v, and the others entered as %v", took, order)
				}
			})
		})
	}
}

// The runtime ends the process if a channel or timer crosses the edge of a bubble.
func TestBubblesAndTheOutsideShareALock(t *testing.T) {
	path, inside := newPath(t), 0
	count := func(t *testing.T) {
		for range 50 {
			if err := mutex.Do(context.Background(), path, func(*mutex.Hold) error { inside++; return nil }); err != nil {
				t.Error(err)
			}
		}
	}
	outer := acquire(t, path)
	synctest.Test(t, func(t *testing.T) { must(t, outer.Release()) })
	var all sync.WaitGroup
	for range 2 {
		all.Go(func() { count(t) })
		all.Go(func() { t.Run("bubble", func(t *testing.T) { synctest.Test(t, count) }) })
	}
	if all.Wait(); inside != 200 {
		t.Errorf("counted %d of 200", inside)
	}
}

func TestCancelledRequestsPassTheirPlacesToTheBacklog(t *testing.T) {
	harness.SkipIfShort(t)
	const inLine = 256
	path := newPath(t)
	synctest.Test(t, func(t *testing.T) {
		holder := acquire(t, path, mutex.WithSlots(256))
		var order []int
		var all sync.WaitGroup
		ctx, cancel := context.WithCancel(t.Context())
		for i := range inLine + 20 {
			own, want := t.Context(), error(nil)
			if i > 2 && i < inLine || i%2 == 1 {
				own, want = ctx, context.Canceled
			}
			all.Go(func() {
				if err := mutex.Do(own, path, func(*mutex.Hold) error { order = append(order, i); return nil }); err != want {
					t.Errorf("request %d returned %v", i, err)
				}
			})
			synctest.Wait()
		}
		if s := inspect(t, path); len(s.Waiters)+s.Overflow != inLine {
			t.Errorf("%d are in the lock's line", len(s.Waiters)+s.Overflow)
		}
		cancel()
		synctest.Wait()
		must(t, holder.Release())
		if all.Wait(); len(order) != 12 {
			t.Errorf("those that stayed entered as %v", order)
		}
	})
}

func TestNoSpareEntersOrLeavesABubble(t *testing.T) {
	path := withSpare(t)
	folder := filepath.Dir(path)
	outside := descriptorsIn(t, folder)
	synctest.Test(t, func(t *testing.T) {
		h := acquire(t, path)
		during := descriptorsIn(t, folder)
		if must(t, h.Release()); during != 2*outside || descriptorsIn(t, folder) != outside {
			t.Errorf("the descriptors went from %d to %d, and then to %d", outside, during, descriptorsIn(t, folder))
		}
	})
}
