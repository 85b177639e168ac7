//go:build linux

package main

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"github.com/gofrs/flock"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/shm"
)

const (
	ours     = "ctssnode"
	done     = "ctssnode, Do"
	acquired = "ctssnode, Acquire"
	ticket   = "ticket lock"
	pthread  = "robust pthread mutex"
	rwlock   = "pthread rwlock"
	kernel   = "flock(2)"
	gofrs    = "gofrs/flock"
)

func inC(peer string) bool { return peer == pthread || peer == rwlock }

type locker interface {
	Lock(context.Context) error
	Unlock() error
}

type sharer interface {
	LockShared(context.Context) error
	Unlock() error
}

func openLock(peer, path string) locker {
	switch peer {
	case acquired, done:
		return &holder{path: path}
	case ticket:
		return (*ticketLock)(unsafe.Pointer(&mapFile(path, int(unsafe.Sizeof(ticketLock{})))[0]))
	case kernel:
		return kernelLock(must(syscall.Open(path, syscall.O_RDWR|syscall.O_CREAT, 0o600)))
	case gofrs:
		return gofrsLock{flock.New(path)}
	}
	return must(mutex.Open(path))
}

// openSection returns a function that runs work under a peer's lock.
func openSection(peer, path string, work func()) func() {
	ctx := context.Background()
	if peer == done {
		held := func(*mutex.Hold) error { work(); return nil }
		return func() { check(mutex.Do(ctx, path, held)) }
	}
	l := openLock(peer, path)
	return func() {
		check(l.Lock(ctx))
		work()
		check(l.Unlock())
	}
}

// loopJob locks and unlocks through one of some handles, with no clock in the loop.
// If it shares, another of them holds the lock throughout.
func loopJob(share bool, peer, path string, handles int) func(window) tally {
	const batch = 100
	ctx, all := context.Background(), make([]locker, handles)
	for i := range all {
		all[i] = openLock(peer, path)
	}
	l := all[0]
	run := func() {
		for range batch {
			check(l.Lock(ctx))
			check(l.Unlock())
		}
	}
	if peer == done {
		run = func() {
			for range batch {
				check(mutex.Do(ctx, path, func(*mutex.Hold) error { return nil }))
			}
		}
	}
	if share {
		check(all[handles-1].(sharer).LockShared(ctx))
		l := l.(sharer)
		run = func() {
			for range batch {
				check(l.LockShared(ctx))
				check(l.Unlock())
			}
		}
	}
	return func(w window) (t tally) {
		for ; shm.Now() < w.end; t.Count += batch {
			run()
		}
		runtime.KeepAlive(all)
		return t
	}
}

// goroutinesJob has goroutines lock and unlock, each by itself, with an empty critical section.
func goroutinesJob(peer, path string, goroutines int) func(window) tally {
	return func(w window) tally {
		tallies := make([]tally, goroutines)
		var all sync.WaitGroup
		for i := range tallies {
			all.Go(func() { tallies[i] = lockJob(peer, path, 0)(w) })
		}
		all.Wait()
		return merge(tallies)
	}
}

// lockJob times each wait for the lock.
func lockJob(peer, path string, hold time.Duration) func(window) tally {
	var entered time.Duration
	section := openSection(peer, path, func() {
		for entered = shm.Now(); hold > 0 && shm.Now() < entered+hold; {
		}
	})
	return func(w window) (t tally) {
		for asked := shm.Now(); asked < w.end; asked = shm.Now() {
			section()
			if entered >= w.begin {
				t.add(min(entered, w.end) - asked) // after the end, others are busy leaving
			}
		}
		return t
	}
}

// A holder takes a hold for each request.
type holder struct {
	path string
	hold *mutex.Hold
}

func (h *holder) Lock(ctx context.Context) (err error) {
	h.hold, err = mutex.Acquire(ctx, h.path)
	return err
}

func (h *holder) Unlock() error { return h.hold.Release() }

type kernelLock int

func (fd kernelLock) Lock(context.Context) error { return syscall.Flock(int(fd), syscall.LOCK_EX) }
func (fd kernelLock) LockShared(context.Context) error {
	return syscall.Flock(int(fd), syscall.LOCK_SH)
}
func (fd kernelLock) Unlock() error { return syscall.Flock(int(fd), syscall.LOCK_UN) }

type gofrsLock struct{ *flock.Flock }

func (l gofrsLock) Lock(context.Context) error { return l.Flock.Lock() }

// A ticketLock is the reference for a fair lock: fetch-and-add, a short spin for
// the next in line, and a futex for each waiter. A death wedges it.
type ticketLock struct {
	next    line
	serving line
	asleep  [64]line
}

type line struct {
	atomic.Uint32
	_ [60]byte
}

func (l *ticketLock) Lock(context.Context) error {
	mine := l.next.Add(1) - 1
	for spins := 0; spins < 4000 && mine-l.serving.Load() == 1; spins++ {
	}
	for asleep := &l.asleep[mine%64]; l.serving.Load() != mine; asleep.Store(0) {
		if asleep.Store(1); l.serving.Load() != mine {
			futex(asleep, futexWait)
		}
	}
	return nil
}

func (l *ticketLock) Unlock() error {
	if asleep := &l.asleep[l.serving.Add(1)%64]; asleep.Load() == 1 && asleep.Swap(0) == 1 {
		futex(asleep, futexWake)
	}
	return nil
}

const futexWait, futexWake = 0, 1

// futex waits while the word is 1, or wakes 1 waiter. It bypasses the Go scheduler,
// and so costs what it would in C.
func futex(word *line, operation uintptr) {
	syscall.RawSyscall6(syscall.SYS_FUTEX, uintptr(unsafe.Pointer(word)), operation, 1, 0, 0, 0)
}
