package fairflock

import (
	"context"
	"io"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/signals"
	"example.com/ctssnode/internal/kernel/sys"
	"example.com/ctssnode/internal/kernel/watch"
)

// A wait that has no watch polls, and one that has looks now and then, in case that failed.
const longestPoll, longestWatch = 20 * time.Millisecond, time.Second

// A Lock is the real lock, on the user's file. Its errors are bare errnos.
type Lock struct {
	Mode  Mode
	Scope Scope

	FD        int // set by Open or Inherit
	file      proc.FileID
	inherited bool   // FD is the caller's, and outlives this process
	private   bool   // FD is one hold's, in a process that may have others and is not ours
	reopen    string // the path, until it has been opened for writing too
}

// Open opens path as flock(1) does, and creates it if need be. The descriptor is left open
// across exec.
func (k *Lock) Open(path string) (err error) {
	access := unix.O_RDONLY
	if k.Scope.Fcntl && k.Mode == Exclusive {
		access = unix.O_WRONLY
	}
	if k.FD, err = openFD(path, access|unix.O_CREAT, 0o666); err == unix.EISDIR {
		k.FD, err = openFD(path, unix.O_RDONLY, 0)
	}
	if err != nil {
		return err
	}
	k.reopen = path
	return k.identify()
}

// Inherit takes a descriptor that the process was started with, and that may have the
// lock already.
func (k *Lock) Inherit(fd int) error {
	k.FD, k.inherited = fd, true
	return k.identify()
}

func (k *Lock) identify() error {
	var st unix.Stat_t
	err := sys.Retry(func() error { return unix.Fstat(k.FD, &st) })
	k.file = proc.IDOf(&st)
	return err
}

// try asks for the lock without waiting.
func (k *Lock) try() (taken bool, err error) {
	err = k.ask(k.FD, false)
	if (err == unix.EBADF || err == unix.EIO) && k.Mode != Shared && k.reopenForWriting() {
		err = k.ask(k.FD, false)
	}
	if err == unix.EAGAIN || err == unix.EACCES {
		return false, nil
	}
	return err == nil, err
}

// reopenForWriting serves NFS, which locks exclusively only for a writer.
func (k *Lock) reopenForWriting() bool {
	path := k.reopen
	if k.reopen = ""; path == "" {
		return false
	}
	fd, err := openFD(path, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	flags := 0
	if k.private {
		flags = unix.O_CLOEXEC
	}
	return unix.Dup3(fd, k.FD, flags) == nil
}

// wait blocks until it has the lock or ctx ends. If it fails, the kernel has not
// granted the lock and never will.
func (k *Lock) wait(ctx context.Context) error {
	if taken, err := k.try(); taken || err != nil {
		return err
	}
	if k.private {
		return k.watch(ctx)
	}
	return k.block(ctx)
}

// watch tries each time that the flock was free for a moment. Unlike block it needs no
// signal to end, which a library cannot count on.
func (k *Lock) watch(ctx context.Context) error {
	for pauses := (sys.Backoff{First: time.Millisecond, Longest: longestPoll}); ; {
		// The watch tries on its own thread, which is running, unlike its rivals'.
		freed, pause := make(chan struct{}), longestWatch
		w := watch.Flock(k.FD, k.flockHow(), func() { _ = k.ask(k.FD, false); close(freed) })
		if w == nil {
			pause = pauses.Next()
		}
		select {
		case <-freed:
		case <-time.After(pause):
		case <-ctx.Done():
		}
		if w != nil {
			w.Stop()
		}
		if taken, err := k.try(); taken || err != nil {
			return err
		} else if ctx.Err() != nil {
			return ctx.Err()
		}
	}
}

// block waits in the kernel's own queue. A blocked goroutine that was left behind could
// still be granted the lock. So the call is made on a copy of the descriptor, which
// [watch.Interrupt] can spoil.
func (k *Lock) block(ctx context.Context) error {
	copied, err := sys.Dup(k.FD)
	if err != nil {
		return err
	}
	defer unix.Close(copied)

	defer signals.Unblock(unix.SIGURG)() // which also keeps this goroutine on its thread
	thread, ended := unix.Gettid(), make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(ended)
		watch.Interrupt(thread, copied)
	})
	err = k.ask(copied, true)
	if !stop() {
		if <-ended; err != nil {
			return ctx.Err()
		}
	}
	return err
}

func (k *Lock) ask(fd int, wait bool) error {
	if !k.Scope.Fcntl {
		how := k.flockHow()
		if !wait {
			how |= unix.LOCK_NB
		}
		return sys.Retry(func() error { return unix.Flock(fd, how) })
	}
	command := unix.F_OFD_SETLK
	if wait {
		command = unix.F_OFD_SETLKW
	}
	lock := unix.Flock_t{Whence: io.SeekStart, Start: k.Scope.Start, Len: k.Scope.Length,
		Type: [...]int16{Exclusive: unix.F_WRLCK, Shared: unix.F_RDLCK, Unlock: unix.F_UNLCK}[k.Mode]}
	return sys.Retry(func() error { return unix.FcntlFlock(uintptr(fd), command, &lock) })
}

func (k *Lock) flockHow() int {
	return [...]int{Exclusive: unix.LOCK_EX, Shared: unix.LOCK_SH, Unlock: unix.LOCK_UN}[k.Mode]
}

func openFD(path string, flags int, permissions uint32) (fd int, err error) {
	err = sys.Retry(func() error {
		fd, err = unix.Open(path, flags|unix.O_NOCTTY, permissions)
		return err
	})
	return fd, err
}
