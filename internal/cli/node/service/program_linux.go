package service

import (
	"os"
	"os/signal"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// connect returns the first channel and the program's pid. If one socket is both
// standard input and output, this process lives as long as the program that made it,
// and calls ended when that is gone.
func connect(ended func()) (first transport, pid int, err error) {
	peer, err := unix.GetsockoptUcred(0, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err != nil || !isUnixStream(0) || !sameFile(os.Stdin, os.Stdout) {
		return pipes{}, proc.FirstParent, nil
	}
	// What is sent to a whole job must not end a hold that the program needs to clean up.
	// In a group of its own, a stopped node is also continued when its parent ends.
	signal.Ignore(unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM)
	_ = unix.Setpgid(0, 0) // a session's leader has one already
	if first, err = newSocket(os.Stdin); err != nil {
		return nil, 0, err
	}
	go awaitEnd(int(peer.Pid), ended)
	return first, int(peer.Pid), nil
}

func sameFile(a, b *os.File) bool {
	first, _ := a.Stat()
	second, _ := b.Stat()
	return os.SameFile(first, second)
}

// awaitEnd matters if a forked child keeps the program's sockets open. Before Linux 5.3
// it does nothing, and the sockets alone decide.
func awaitEnd(pid int, ended func()) {
	fd, err := unix.PidfdOpen(pid, 0)
	if err == nil {
		defer unix.Close(fd)
		err = sys.Retry(func() error {
			_, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, -1)
			return err
		})
	}
	if err == nil || err == unix.ESRCH {
		ended()
	}
}
