package watch

import (
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/bubble"
	"example.com/ctssnode/internal/kernel/sys"
)

// A Watch is a thread that blocks on a lock, and gives it straight back.
//
// Only a signal can end that system call, and a library cannot know what its host
// does with signals. So nothing waits for the thread. It works on a description of
// its own, where it can do no harm however late it wakes.
type Watch struct {
	mu      sync.Mutex // guards the fields below
	fd      int        // -1 once the thread is done
	thread  int
	stopped bool
}

// strays counts the threads of stopped watches that are still blocked. Beyond
// mostStrays, callers have to poll.
var strays atomic.Int32

const mostStrays = 4

// Byte calls freed once no description has a write lock on a byte of fd's file.
// It returns nil if it cannot watch. If the kernel refuses the wait, freed is
// called after a pause, so the caller needs no timer, but must look for itself.
func Byte(fd int, offset int64, freed func()) *Watch {
	lock := func(own int, kind int16) error {
		return unix.FcntlFlock(uintptr(own), unix.F_OFD_SETLKW, &unix.Flock_t{Type: kind, Start: offset, Len: 1})
	}
	await := func(own int) error {
		// EBADF is what Interrupt causes.
		if err := lock(own, unix.F_RDLCK); err == nil || err == unix.EINTR || err == unix.EBADF {
			return err
		}
		time.Sleep(afterRefusal)
		return nil
	}
	return start(reopen, fd, await, func(own int) error { return lock(own, unix.F_UNLCK) }, freed)
}

const afterRefusal = 50 * time.Millisecond

// Flock is like [Byte] for a flock(2) lock, LOCK_SH or LOCK_EX.
func Flock(fd, how int, freed func()) *Watch {
	return start(reopen, fd, func(own int) error { return unix.Flock(own, how) },
		func(own int) error { return unix.Flock(own, unix.LOCK_UN) }, freed)
}

func reopen(fd int) (int, error) { return unix.Open(sys.PathOf(fd), unix.O_RDONLY|unix.O_CLOEXEC, 0) }

// TakeFlock is like [Flock], but gets the lock for fd's own description and keeps it, so that
// no later waiter slips in between. After Stop the lock can still arrive, and then lasts
// until the description is closed. So that must serve nothing else.
func TakeFlock(fd, how int, taken func()) *Watch {
	return start(sys.Dup, fd, func(own int) error { return unix.Flock(own, how) }, func(int) error { return nil }, taken)
}

func start(open func(fd int) (int, error), fd int, lock, unlock func(own int) error, freed func()) *Watch {
	if strays.Load() >= mostStrays || bubble.Inside() {
		return nil
	}
	own, err := open(fd)
	if err != nil {
		return nil
	}
	w := &Watch{fd: own}
	go w.block(lock, unlock, freed)
	return w
}

// block does not lock its goroutine to the thread, which would cost one more. If it
// moves between the two calls, Stop merely leaves a stray.
func (w *Watch) block(lock, unlock func(int) error, freed func()) {
	w.mu.Lock()
	own := w.fd
	w.thread = unix.Gettid()
	w.mu.Unlock()

	err := sys.Retry(func() error { return lock(own) })
	_ = unlock(own) // closing does it too, unless a fork has a copy just now

	w.mu.Lock()
	defer w.mu.Unlock()
	if w.stopped {
		strays.Add(-1)
	} else if err == nil {
		freed()
	}
	unix.Close(own)
	w.fd = -1
}

// Ended reports whether the watch has fired, or failed.
func (w *Watch) Ended() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.fd < 0
}

// Stop returns at once, and freed is not called afterwards. It tries to end the
// thread too, with [Interrupt].
func (w *Watch) Stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.fd >= 0 && !w.stopped {
		w.stopped = true
		strays.Add(1)
		Interrupt(w.thread, w.fd)
	}
}

// Interrupt makes a thread's wait for a lock on fd fail, provided that SIGURG
// reaches the thread. Go's signal handlers restart the call, but a restart looks
// the descriptor up afresh, and so finds something that cannot be locked.
func Interrupt(thread, fd int) {
	unlockable, err := unix.Open("/", unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer unix.Close(unlockable)
	if unix.Dup3(unlockable, fd, unix.O_CLOEXEC) == nil && thread != 0 {
		_ = unix.Tgkill(os.Getpid(), thread, unix.SIGURG) // the runtime sends these to its threads all the time
	}
}
