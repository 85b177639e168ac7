// Package mutex is a first-come-first-served lock that the processes of one
// Linux machine share through a file. It serves as a mutex, a reader-writer lock
// and a counting semaphore.
//
// A request is admitted once it fits beside all that arrived before it, so no
// one starves. A process may be killed at any instruction: its place or its hold
// ends with it, and later holders learn that the lock was abandoned. A process
// that is only frozen keeps its place.
//
// The algorithm is the l-exclusion in the appendix of Dolev and Shavit, "Bounded
// Concurrent Time-Stamp Systems Are Constructible" (1989), over a timestamp system of
// package [example.com/ctssnode/ctss].
//
// Use [Acquire] or [Do] unless a few system calls for each hold are too many. For that,
// [Open] returns a handle that makes no system call, and so protects less.
package mutex

import (
	"context"
	"errors"
	"fmt"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Mutex is a handle on the lock, and makes one request at a time. It is safe
// for goroutines, which take turns on it as on a sync.Mutex, even for shared
// requests. Two handles in one process behave as two processes.
//
// It excludes holds and other handles on the same file, but not users of flock(2).
// Garbage collection never releases a held lock.
//
// If a call fails because the file cannot be stored to, as on a full disk, its
// request or hold is over and keeps no one out. The handle can be used again.
type Mutex struct {
	region    *layout.Region
	transient bool
	own       supply.List     // from WithPermits
	removed   func() bool     // if it serves a Hold
	staged    bool            // it serves a Hold, which begins some time after it is admitted
	life      context.Context // ended by Close
	end       context.CancelFunc

	gate    shm.Gate // guards the fields below
	state   state
	closed  bool
	turns   []chan struct{}        // of the goroutines that wait for the handle
	self    *exclusion.Participant // nil without a slot; a requester uses it outside the gate
	permits supply.List
	pid     int // with command, from Describe
	command string
}

type state uint8

const (
	free state = iota
	requesting
	held
)

// Open opens the lock at path, creating it if the file is missing or empty, and
// takes a slot. It returns [ErrNoSlot] if every slot is busy; but see
// [WithTransientSlot]. On other systems than Linux it returns
// [errors.ErrUnsupported].
//
// The handle stays with the file that it opened, even if that is removed.
func Open(path string, options ...Option) (*Mutex, error) {
	o := layout.Collect(layout.Lock, options)
	if h := o.Hold; h != nil && (h.Sync || h.FlockOnly || h.Descriptor != nil) {
		return nil, fmt.Errorf("%w: WithSync, WithFlockOnly and WithDescriptor are for Acquire, not Open", ErrOption)
	}
	m, err := open(context.Background(), path, o)
	if err != nil {
		return nil, layout.OpenError(path, err)
	}
	return m, nil
}

// open tries again without the process's spares, if it may have failed for their sake.
func open(ctx context.Context, path string, o layout.Options) (*Mutex, error) {
	m, err := openOnce(ctx, path, o)
	if madeRoom(err) {
		return openOnce(ctx, path, o)
	}
	return m, err
}

func openOnce(ctx context.Context, path string, o layout.Options) (*Mutex, error) {
	inherits := o.Hold != nil && o.Hold.Inherited != nil // its options were checked against another file
	if err := checkOwnList(&o); err != nil && !inherits {
		return nil, err
	}
	region, err := layout.Open(ctx, path, o, exclusion.Format)
	if err != nil {
		return nil, err
	}
	m := &Mutex{region: region, transient: o.Transient}
	if err := m.agree(&o); err != nil && !inherits {
		region.Close()
		return nil, err
	}
	if !m.transient {
		if err := region.Join(takeoverInto(&m.self, region)); err != nil {
			region.Close()
			return nil, err
		}
	}
	m.life, m.end = context.WithCancel(context.Background())
	return m, nil
}

func takeoverInto(self **exclusion.Participant, region *layout.Region) layout.Takeover {
	return func(int) (err error) {
		*self, err = exclusion.TakeOver(region)
		return err
	}
}

// Lock waits for one permit, which with the default limit is the whole lock. If
// ctx ends before its turn comes, it gives up its place and returns ctx.Err().
func (m *Mutex) Lock(ctx context.Context) error {
	_, err := m.acquire(ctx, 1, false)
	return err
}

// LockShared is like Lock, but all shared holders use one permit between them.
// It waits behind earlier requests that do not fit, so writers do not starve.
func (m *Mutex) LockShared(ctx context.Context) error {
	_, err := m.acquire(ctx, exclusion.Shared, false)
	return err
}

// LockWeighted is like Lock for n permits at once, from 1 to the limit. A holder
// of all permits is exclusive.
func (m *Mutex) LockWeighted(ctx context.Context, n int) error {
	_, err := m.acquirePermits(ctx, n, false)
	return err
}

// TryLock takes one permit if that needs no wait and overtakes no one. Of several
// simultaneous tries on a free lock, exactly one wins. To ensure that, it waits
// for a rival that is in the middle of arriving: normally for microseconds, and
// for about a second if the rival is frozen just there.
func (m *Mutex) TryLock() (bool, error) { return m.acquire(context.Background(), 1, true) }

// TryLockShared is the try form of [Mutex.LockShared].
func (m *Mutex) TryLockShared() (bool, error) {
	return m.acquire(context.Background(), exclusion.Shared, true)
}

// TryLockWeighted is the try form of [Mutex.LockWeighted].
func (m *Mutex) TryLockWeighted(n int) (bool, error) {
	return m.acquirePermits(context.Background(), n, true)
}

func (m *Mutex) acquirePermits(ctx context.Context, n int, try bool) (bool, error) {
	if err := m.checkWeight(exclusion.Weight(n)); n < 1 || errors.Is(err, ErrOption) {
		return false, fmt.Errorf("%w: weight must be from 1 to the lock's limit of %d, not %d", ErrOption, m.Limit(), n)
	} else if err != nil {
		return false, err
	}
	return m.acquire(ctx, exclusion.Weight(n), try)
}

// Abandoned reports whether the handle holds the lock, and an exclusive holder
// died since one last released it normally. What the lock guards may then be
// half changed. The notice lasts until an exclusive holder calls Unlock.
func (m *Mutex) Abandoned() bool {
	m.gate.Enter()
	defer m.gate.Leave()
	return m.state == held && m.self.Abandoned()
}

// Exclusive reports whether the handle holds the lock alone. It stays so even if the limit grows.
func (m *Mutex) Exclusive() bool {
	m.gate.Enter()
	defer m.gate.Leave()
	return m.state == held && m.self.Exclusive()
}

// Close gives up the slot, and ends each wait on the handle with [ErrClosed]. If
// the handle holds the lock, that counts as dying: the lock is released, and if
// the hold was exclusive, abandoned.
func (m *Mutex) Close() (err error) {
	m.gate.Enter()
	defer m.gate.Leave()
	if m.closed {
		return ErrClosed
	}
	m.closed = true
	m.end()
	if m.state == held {
		err = m.release(false)
	}
	if m.state == requesting {
		turn := m.queue()
		m.gate.Leave()
		<-turn
		m.gate.Enter()
	}
	if closeErr := m.region.Close(); err == nil {
		err = closeErr
	}
	return err
}
