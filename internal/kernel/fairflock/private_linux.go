package fairflock

import (
	"context"
	"os"

	"golang.org/x/sys/unix"
)

// OpenFile opens any file or folder for [Take], without the right to write it. It does not
// create one, and its errors do not name the path.
func OpenFile(path string) (*os.File, error) {
	fd, err := openFD(path, unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NONBLOCK, 0) // or a FIFO would wait for a writer
	if err == unix.EWOULDBLOCK {                                             // a lease, which its owner is about to give up
		fd, err = openFD(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	}
	if err != nil {
		return nil, err
	}
	_ = unix.SetNonblock(fd, false) // or else the runtime's poller watches it, to no harm
	return os.NewFile(uintptr(fd), path), nil
}

// Take takes flock(2) for one hold of a library's, on a file from [OpenFile]. Unless queued is
// nil it waits its turn, and calls queued once it has its place.
func Take(ctx context.Context, file *os.File, m Mode, who Caller, queued func()) (taken bool, err error) {
	lock := &Lock{Mode: m, FD: int(file.Fd()), private: true, reopen: file.Name()}
	if err := lock.identify(); err != nil {
		return false, err
	}
	a := Attempt{Lock: lock, Caller: func() Caller { return who }, Queued: queued}
	if taken, err = a.Try(); taken || err != nil || queued == nil {
		return taken, err
	}
	err = a.Wait(ctx)
	return err == nil, err
}
