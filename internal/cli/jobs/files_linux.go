package jobs

import (
	"io/fs"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/sys"
)

// The package uses bare descriptors. An os.File would start the runtime's poller, and
// end the process when a standard stream's reader has gone.

// openPrivate opens a file that, if it is created, only its owner can use.
func openPrivate(path string, flags int) (fd int, err error) {
	if err = sys.Retry(func() (err error) {
		fd, err = unix.Open(path, flags|unix.O_CLOEXEC|unix.O_NOCTTY, 0o600)
		return err
	}); err != nil {
		return -1, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return fd, nil
}

// writeAll also waits on a descriptor that someone has made non-blocking.
func writeAll(fd int, data []byte) error {
	for len(data) > 0 {
		switch n, err := unix.Write(fd, data); err {
		case nil:
			data = data[n:]
		case unix.EAGAIN, unix.EINTR:
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, -1) // the next write tells
		default:
			return err
		}
	}
	return nil
}

// isLocked reports whether a job has its lock on a record. With wait, it first waits
// until that is no longer so.
func isLocked(record int, wait bool) (bool, error) {
	lock := unix.Flock_t{Type: unix.F_RDLCK}
	if wait {
		return false, sys.Retry(func() error { return unix.FcntlFlock(uintptr(record), unix.F_OFD_SETLKW, &lock) })
	}
	err := unix.FcntlFlock(uintptr(record), unix.F_OFD_GETLK, &lock)
	return lock.Type != unix.F_UNLCK, err
}

// closeAll skips those that are -1.
func closeAll(descriptors ...int) {
	for _, fd := range descriptors {
		if fd >= 0 {
			unix.Close(fd)
		}
	}
}
