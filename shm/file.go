package shm

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"
)

var (
	// ErrNotRegular means that a path names a folder, FIFO, device or socket.
	ErrNotRegular = errors.New("not a regular file")
	// ErrFilesystem means that the file is on a network or FUSE file system, where two
	// mappings of it may not see each other's stores.
	ErrFilesystem = errors.New("unsafe file system")
	// ErrNotReadWrite means that [Adopt] was given a file that is open only for
	// reading, or only for writing.
	ErrNotReadWrite = errors.New("the descriptor is not open for both reading and writing")
)

// Access says how to open a file.
type Access struct {
	ReadOnly      bool
	Create        bool        // create an empty file if there is none
	Mode          fs.FileMode // for a new or empty file, despite the umask; 0 gives a new one 0600
	AnyFilesystem bool        // accept network and FUSE file systems
}

// A File is one open file description: it owns byte locks, which the kernel
// frees when the last process that shares the description is gone. Wake may be
// called from any goroutine, and the other methods beside one that sleeps.
type File interface {
	io.ReaderAt
	io.WriterAt
	// Size returns the file's length in bytes.
	Size() (int64, error)
	// Reserve makes the file cover a range and gives the range storage, so that
	// using it cannot fault. It never shrinks the file. It may zero the range's
	// last byte, which must not be in use.
	Reserve(offset, length int64) error
	// Map maps length bytes, once. They may reach past the end of the file.
	Map(length int64) ([]Word, error)
	// Volatile reports whether the file lives in memory only.
	Volatile() bool
	// Place identifies this file during this boot of the machine. A copy of the
	// file, or the same file after a reboot, has another place. It is never 0.
	Place() uint64
	// Sync flushes the file, mapping included, to its disk.
	Sync() error

	// TryLock locks a range unless another description has part of it.
	TryLock(offset, length int64) (bool, error)
	// Unlock frees a range, also for processes that inherited the description.
	Unlock(offset, length int64) error
	// FindLock returns some byte of a range that another description has locked.
	FindLock(offset, length int64) (at int64, found bool, err error)
	// AwaitUnlock waits until no other description has the byte locked. It may return early.
	AwaitUnlock(ctx context.Context, offset int64) error

	// Spin busy-waits for at most d, and reports whether w left old.
	Spin(w *Word, old uint64, d time.Duration) bool
	// Nap is the pause of a polling loop, of at most d. w, if not nil, is the word
	// polled and old its value: they tell the test scheduler what the loop waits for.
	Nap(w *Word, old uint64, d time.Duration)
	// Doze waits on the futex for at most d, and reports whether it was woken. It is
	// cheaper than Sleep, as it heeds no context and no death. It may return early.
	Doze(futex *Word, d time.Duration) (woken bool)
	// Sleep blocks until the futex is no longer armed, the context ends or one of
	// the watched bytes is unlocked. It may return early for no reason. A single
	// byte gets a watch, which costs a thread, and stays until Unwatch or a Sleep
	// without it. Several are polled.
	//
	// It also ends after backstop, in case whoever should wake is frozen. Among
	// running processes no wake-up may depend on that.
	Sleep(ctx context.Context, futex *Word, watched []int64, backstop time.Duration)
	// Unwatch ends the watch that Sleep left.
	Unwatch()
	// Wake disarms the futex and wakes its sleeper, in one step that a kill
	// cannot split.
	Wake(futex *Word)

	// Dup returns another descriptor of this description, for a child process.
	Dup() (*os.File, error)
	// Close frees all locks, unmaps and closes.
	Close() error
}

// Armed is the low half of a futex that someone may be sleeping on. The high half
// is the sleeper's to use, and Wake leaves it alone.
const Armed = 1

// IsArmed reports whether the value of a futex is an armed one.
func IsArmed(futex uint64) bool { return uint32(futex) == Armed }
