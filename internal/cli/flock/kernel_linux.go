package flock

import (
	"context"
	"io"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/signals"
	"example.com/ctssnode/internal/kernel/sys"
	"example.com/ctssnode/internal/kernel/watch"
)

// A kernelLock is the real lock, on the user's file. Its errors are bare errnos.
type kernelLock struct {
	mode  mode
	scope scope

	fd        int
	file      proc.FileID
	inherited bool   // fd is the caller's, and outlives this process
	reopen    string // the path, until it has been opened for writing too
}

// open creates path if need be. The descriptor is left open across exec.
func (k *kernelLock) open(path string) (err error) {
	access := unix.O_RDONLY
	if k.scope.fcntl && k.mode == exclusive {
		access = unix.O_WRONLY
	}
	if k.fd, err = openFD(path, access|unix.O_CREAT, 0o666); err == unix.EISDIR {
		k.fd, err = openFD(path, unix.O_RDONLY, 0)
	}
	if err != nil {
		return err
	}
	k.reopen = path
	return k.identify()
}

// adopt takes a descriptor of the caller's.
func (k *kernelLock) adopt(fd int) error {
	if !child.Inherited(fd) {
		return unix.EBADF
	}
	k.fd, k.inherited = fd, true
	return k.identify()
}

// withhold keeps the descriptor from commands. They always get the three standard
// ones, so if it is one of those it moves, and /dev/null takes its place.
func (k *kernelLock) withhold() error {
	if k.fd > unix.Stderr {
		unix.CloseOnExec(k.fd)
		return nil
	}
	null, err := openFD("/dev/null", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(null)
	standard := k.fd
	if k.fd, err = sys.Dup(standard); err != nil {
		return err
	}
	return unix.Dup3(null, standard, 0)
}

func (k *kernelLock) identify() error {
	var st unix.Stat_t
	err := sys.Retry(func() error { return unix.Fstat(k.fd, &st) })
	k.file = proc.IDOf(&st)
	return err
}

// try asks for the lock without waiting.
func (k *kernelLock) try() (taken bool, err error) {
	err = k.ask(k.fd, false)
	if (err == unix.EBADF || err == unix.EIO) && k.mode != shared && k.reopenForWriting() {
		err = k.ask(k.fd, false)
	}
	if err == unix.EAGAIN || err == unix.EACCES {
		return false, nil
	}
	return err == nil, err
}

// reopenForWriting serves NFS, which locks exclusively only for a writer.
func (k *kernelLock) reopenForWriting() bool {
	path := k.reopen
	if k.reopen = ""; path == "" {
		return false
	}
	fd, err := openFD(path, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	return unix.Dup3(fd, k.fd, 0) == nil
}

// wait blocks until it has the lock or ctx ends. If it fails, the kernel has not
// granted the lock and never will.
//
// Leaving a blocked goroutine behind would not ensure that. So the call is made on
// a copy of the descriptor, which [watch.Interrupt] can spoil.
func (k *kernelLock) wait(ctx context.Context) error {
	if taken, err := k.try(); taken || err != nil {
		return err
	}
	copied, err := sys.Dup(k.fd)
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

func (k *kernelLock) ask(fd int, wait bool) error {
	if !k.scope.fcntl {
		how := [...]int{exclusive: unix.LOCK_EX, shared: unix.LOCK_SH, unlock: unix.LOCK_UN}[k.mode]
		if !wait {
			how |= unix.LOCK_NB
		}
		return sys.Retry(func() error { return unix.Flock(fd, how) })
	}
	command := unix.F_OFD_SETLK
	if wait {
		command = unix.F_OFD_SETLKW
	}
	lock := unix.Flock_t{Whence: io.SeekStart, Start: k.scope.start, Len: k.scope.length,
		Type: [...]int16{exclusive: unix.F_WRLCK, shared: unix.F_RDLCK, unlock: unix.F_UNLCK}[k.mode]}
	return sys.Retry(func() error { return unix.FcntlFlock(uintptr(fd), command, &lock) })
}

func openFD(path string, flags int, permissions uint32) (fd int, err error) {
	err = sys.Retry(func() error {
		fd, err = unix.Open(path, flags|unix.O_NOCTTY, permissions)
		return err
	})
	return fd, err
}
