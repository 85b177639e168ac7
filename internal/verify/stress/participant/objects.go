package participant

import (
	"context"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/ctss"
)

// Objects open the objects under test, in regions that already exist.
type Objects struct {
	Lock       func(path string, transient bool) (Lock, error)
	Register   func(path string) (Register, error)
	Timestamps func(path string) (Timestamps, error)
}

// A Lock is what a participant uses of a [mutex.Mutex].
type Lock interface {
	LockShared(context.Context) error
	LockWeighted(context.Context, int) error
	TryLockShared() (bool, error)
	TryLockWeighted(int) (bool, error)
	Abandoned() bool
	Exclusive() bool
	Permits() ([]int, error)
	Unlock() error
	Limit() int
	Close() error
}

// A Register is what a participant uses of an [mrmw.Register].
type Register interface {
	Write(value []byte) error
	Read(dst []byte) ([]byte, error)
	CompareAndSwap(ctx context.Context, old, next []byte) (bool, error)
	Update(ctx context.Context, f func(old []byte) ([]byte, error)) ([]byte, error)
	Propose(ctx context.Context, value []byte) ([]byte, error)
	MaxValue() int
	Close() error
}

// Timestamps is what a participant uses of a [ctss.Handle].
type Timestamps interface {
	Label(value []byte) error
	Scan() ([]ctss.Entry, error)
	Latest() (ctss.Entry, bool, error)
	Slot() int
	MaxValue() int
	Close() error
}

// Library returns the shipped objects. They accept any file system, since that
// is part of what is under test.
func Library() Objects {
	return Objects{
		Lock: func(path string, transient bool) (Lock, error) {
			if transient {
				return mutex.Open(path, mutex.WithAnyFilesystem(), mutex.WithTransientSlot())
			}
			return mutex.Open(path, mutex.WithAnyFilesystem())
		},
		Register:   func(path string) (Register, error) { return mrmw.Open(path, mrmw.WithAnyFilesystem()) },
		Timestamps: func(path string) (Timestamps, error) { return ctss.Open(path, ctss.WithAnyFilesystem()) },
	}
}
