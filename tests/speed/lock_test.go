//go:build linux

package speed_test

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"example.com/ctssnode/apps/mutex"
)

func openLocks(b *testing.B, path string, used int, options ...mutex.Option) []*mutex.Mutex {
	handles := make([]*mutex.Mutex, used)
	for i := range handles {
		m, err := mutex.Open(path, options...)
		must(b, err)
		b.Cleanup(func() { m.Close() })
		handles[i] = m
	}
	return handles
}

func lockAndUnlock(b *testing.B, m *mutex.Mutex) {
	b.ReportAllocs()
	ctx := context.Background()
	b.ResetTimer()
	for range b.N {
		must(b, m.Lock(ctx))
		must(b, m.Unlock())
	}
	b.StopTimer()
}

// Each region has just enough slots, or the default.
func BenchmarkLockGrowth(b *testing.B) {
	at := func(name string, measure func(*testing.B, string, []*mutex.Mutex)) {
		b.Run(name, func(b *testing.B) {
			for _, used := range []int{2, 8, 64, 256} {
				path := newPath(b)
				handles := openLocks(b, path, used, mutex.WithSlots(max(used, 64)))
				b.Run(fmt.Sprint(used), func(b *testing.B) { measure(b, path, handles) })
			}
		})
	}
	at("alone", func(b *testing.B, path string, handles []*mutex.Mutex) {
		lockAndUnlock(b, handles[0])
		reportBytes(b, path)
	})
	at("beside", func(b *testing.B, _ string, handles []*mutex.Mutex) {
		ctx := context.Background()
		must(b, handles[1].LockShared(ctx))
		for range b.N {
			must(b, handles[0].LockShared(ctx))
			must(b, handles[0].Unlock())
		}
		must(b, handles[1].Unlock())
	})
	at("open", func(b *testing.B, path string, handles []*mutex.Mutex) {
		handles[len(handles)-1].Close() // unless an earlier run has
		for range b.N {
			m, err := mutex.Open(path)
			must(b, err)
			must(b, m.Close())
		}
	})
}

// Two handles, in the first slot and the last, outlast the others. Each has labeled.
func BenchmarkLockSurvivors(b *testing.B) {
	for _, used := range []int{2, 256} {
		path := newPath(b)
		handles := openLocks(b, path, used, mutex.WithSlots(256))
		must(b, handles[0].Lock(context.Background()))
		for _, m := range handles[1:] {
			labelAndGiveUp(b, m, new(secondThoughts))
		}
		must(b, handles[0].Unlock())
		for _, m := range handles[1 : used-1] {
			must(b, m.Close())
		}
		b.Run(fmt.Sprint(used), func(b *testing.B) {
			lockAndUnlock(b, handles[0])
			reportBytes(b, path)
		})
	}
}

// Two handles hold the lock shared. The others take turns to ask for all of it.
func BenchmarkLabeling(b *testing.B) {
	for _, name := range mutex.Algorithms() {
		b.Run(name, func(b *testing.B) {
			for _, used := range []int{4, 8, 32} {
				handles, ctx := openLocks(b, newPath(b), used, mutex.WithAlgorithm(name), mutex.WithSlots(used)), new(secondThoughts)
				must(b, handles[0].LockShared(context.Background()))
				must(b, handles[1].LockShared(context.Background()))
				for i := range 2 * (used - 2) { // each has a mapping to fault in, and slices to grow
					labelAndGiveUp(b, handles[2+i%(used-2)], ctx)
				}
				b.Run(fmt.Sprint(used), func(b *testing.B) {
					for i := range b.N {
						labelAndGiveUp(b, handles[2+i%(used-2)], ctx)
					}
				})
			}
		})
	}
}

// secondThoughts is a context that is cancelled as soon as a request has begun.
type secondThoughts struct {
	context.Context
	asked bool
}

func (s *secondThoughts) Err() error {
	if s.asked {
		return context.Canceled
	}
	s.asked = true
	return nil
}

// labelAndGiveUp makes a request for a lock that is held. It labels, scans, finds
// that it would have to wait, and withdraws, all without a system call.
func labelAndGiveUp(b *testing.B, m *mutex.Mutex, ctx *secondThoughts) {
	*ctx = secondThoughts{Context: context.Background()}
	if err := m.Lock(ctx); err != context.Canceled {
		b.Fatalf("the request ended with %v", err)
	}
}

// BenchmarkDo is for profiles. scripts/bench has the same work beside gofrs/flock.
func BenchmarkDo(b *testing.B) {
	for _, goroutines := range []int{1, 8} {
		b.Run(fmt.Sprint(goroutines), func(b *testing.B) {
			b.ReportAllocs()
			path := newPath(b)
			var all sync.WaitGroup
			for range goroutines {
				all.Go(func() {
					for range b.N / goroutines {
						if err := mutex.Do(context.Background(), path, func(*mutex.Hold) error { return nil }); err != nil {
							b.Error(err)
						}
					}
				})
			}
			all.Wait()
		})
	}
}
