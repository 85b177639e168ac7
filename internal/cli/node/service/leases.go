package service

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/layout"
)

// leaseTime is how long a handle serves, however busy. Opening one for each request would
// be slow, and keeping them would let as many programs as there are slots shut out the rest.
const leaseTime = 50 * time.Millisecond

// A registerName is a path, and the options to open it with.
type registerName struct {
	path          string
	algorithm     string
	maxValue      optional[int]
	mode          optional[fs.FileMode]
	anyFilesystem bool
}

type optional[T comparable] struct {
	value T
	given bool
}

func optionalOf[T comparable](field *T) (o optional[T]) {
	if field != nil {
		o = optional[T]{*field, true}
	}
	return o
}

func (m *message) register(pid int) (registerName, error) {
	path, err := m.path(pid)
	return registerName{path, m.Algorithm, optionalOf(m.MaxValue), optionalOf(m.Mode), m.AnyFilesystem}, err
}

func (n registerName) options(more ...mrmw.Option) []mrmw.Option {
	options := []mrmw.Option{mrmw.WithAlgorithm(n.algorithm)}
	if n.maxValue.given {
		options = append(options, mrmw.WithMaxValue(n.maxValue.value))
	}
	if n.mode.given {
		options = append(options, mrmw.WithMode(n.mode.value))
	}
	if n.anyFilesystem {
		options = append(options, mrmw.WithAnyFilesystem())
	}
	return append(options, more...)
}

// A reader is a register that is open with a slot, or without.
type reader interface {
	Read(dst []byte) ([]byte, error)
	Close() error
}

// openToRead prefers a slot, with which a read is wait-free.
func (n registerName) openToRead(ctx context.Context) (reader, error) {
	options := n.options(mrmw.WithMustExist())
	if register, err := mrmw.Open(n.path, options...); err == nil {
		return register, nil
	}
	if slotless, err := mrmw.OpenReader(n.path, options...); !errors.Is(err, mrmw.ErrNeedsSlot) {
		return slotless, err
	}
	return mrmw.OpenContext(ctx, n.path, options...)
}

// openToWrite gives a new file the algorithm with which every request works, unless the
// program chose one. A value of this size that would not fit creates nothing.
func (n registerName) openToWrite(ctx context.Context, size int) (reader, error) {
	register, err := mrmw.OpenContext(ctx, n.path, n.options(mrmw.WithMustExist())...)
	if !errors.Is(err, fs.ErrNotExist) {
		return register, err
	}
	future := layout.Params{Kind: layout.Register, MaxValue: layout.DefaultMaxValue}
	if n.maxValue.given {
		future.MaxValue = n.maxValue.value
	}
	if err := future.CheckValue(size); err != nil {
		return nil, err
	}
	if n.algorithm == "" {
		register, err = mrmw.OpenContext(ctx, n.path, n.options(mrmw.WithAlgorithm(mrmw.Consensus))...)
		if !errors.Is(err, mrmw.ErrMismatch) { // else someone was quicker, with another
			return register, err
		}
	}
	return mrmw.OpenContext(ctx, n.path, n.options()...)
}

type lease struct {
	handle reader
	file   os.FileInfo // which the path named just before the handle was opened
	ends   time.Time
}

// leases keeps a handle that is not in use, for each register that just was.
type leases struct {
	mu   sync.Mutex
	idle map[registerName]*lease
}

func (all *leases) read(ctx context.Context, name registerName, use func(reader) error) error {
	return all.lend(name, func(reader) bool { return true }, func() (reader, error) { return name.openToRead(ctx) }, use)
}

func (all *leases) write(ctx context.Context, name registerName, size int, use func(*mrmw.Register) error) error {
	writable := func(handle reader) bool { _, is := handle.(*mrmw.Register); return is }
	return all.lend(name, writable, func() (reader, error) { return name.openToWrite(ctx, size) },
		func(handle reader) error { return use(handle.(*mrmw.Register)) })
}

// lend calls use with a handle on the file that the path names now.
func (all *leases) lend(name registerName, fits func(reader) bool, open func() (reader, error), use func(reader) error) error {
	l := all.take(name, nil)
	// Opening tells nothing of which file it found, and a wait for a slot may outlast the
	// file. It is the one that the path names both before and after.
	for {
		now, _ := os.Stat(name.path) // if this fails, open creates the file or says why not
		if l != nil && os.SameFile(l.file, now) && fits(l.handle) {
			break
		} else if l != nil {
			l.handle.Close()
		}
		handle, err := open()
		if err != nil {
			return err
		}
		opened := &lease{handle, now, time.Now().Add(leaseTime)}
		time.AfterFunc(leaseTime, func() {
			if all.take(name, opened) != nil {
				handle.Close()
			}
		})
		l = opened
	}
	err := use(l.handle)
	if err != nil && err != mrmw.ErrNeverWritten || !all.put(name, l) {
		l.handle.Close()
	}
	return err
}

// take removes the idle lease of a name, if there is one and it is the one wanted. nil
// wants any.
func (all *leases) take(name registerName, wanted *lease) *lease {
	all.mu.Lock()
	defer all.mu.Unlock()
	l := all.idle[name]
	if wanted != nil && l != wanted {
		return nil
	}
	delete(all.idle, name)
	return l
}

func (all *leases) put(name registerName, l *lease) (kept bool) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.idle[name] != nil || !time.Now().Before(l.ends) {
		return false
	} else if all.idle == nil {
		all.idle = map[registerName]*lease{}
	}
	all.idle[name] = l
	return true
}

// close gives up the slots, which would otherwise stay on the roster as dead.
func (all *leases) close() {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, l := range all.idle {
		l.handle.Close()
	}
	all.idle = nil
}
