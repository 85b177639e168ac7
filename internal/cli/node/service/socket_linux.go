package service

import (
	"cmp"
	"io"
	"os"
	"runtime"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/sys"
)

// mostDescriptors is how many may have arrived for requests that have yet to run.
const mostDescriptors = 256

// A socket is a Unix stream socket. Package net would make every command start later.
type socket struct {
	file    *os.File
	raw     syscall.RawConn
	control []byte // for Read

	mu      sync.Mutex
	arrived []*os.File
}

func isUnixStream(fd int) bool {
	domain, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	kind, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE)
	return domain == unix.AF_UNIX && kind == unix.SOCK_STREAM
}

// newSocket works on a descriptor of its own, which the runtime's poller serves.
func newSocket(given *os.File) (transport, error) {
	fd := int(given.Fd())
	if !isUnixStream(fd) {
		return nil, invalid("a channel must be a Unix stream socket; make it with socketpair(2)")
	} else if err := unix.SetNonblock(fd, true); err != nil {
		return nil, err
	}
	file, err := sys.DupFile(fd, "channel")
	if err != nil {
		return nil, err
	}
	raw, err := file.SyscallConn()
	return &socket{file: file, raw: raw, control: make([]byte, unix.CmsgSpace(4))}, err
}

func (s *socket) Read(p []byte) (n int, err error) {
	var controlled int
	closed := s.raw.Read(func(fd uintptr) bool {
		n, controlled, _, _, err = unix.Recvmsg(int(fd), p, s.control, unix.MSG_CMSG_CLOEXEC)
		return err != unix.EAGAIN
	})
	switch err = cmp.Or(closed, err); {
	case err == unix.ECONNRESET:
		return 0, errUnread
	case err != nil:
		return 0, err
	case n == 0:
		return 0, io.EOF
	}
	messages, _ := unix.ParseSocketControlMessage(s.control[:controlled]) // a request that lacks its descriptor says so
	for _, message := range messages {
		descriptors, _ := unix.ParseUnixRights(&message)
		for _, fd := range descriptors {
			s.keep(os.NewFile(uintptr(fd), "the descriptor"))
		}
	}
	return n, nil
}

func (s *socket) keep(file *os.File) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.arrived) < mostDescriptors {
		s.arrived = append(s.arrived, file)
	} else {
		file.Close()
	}
}

func (s *socket) received() (*os.File, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.arrived) == 0 {
		return nil, errNoDescriptor
	}
	file := s.arrived[0]
	s.arrived = s.arrived[1:]
	return file, nil
}

func (s *socket) send(line string, files []*os.File) (err error) {
	var rights []byte
	if len(files) > 0 {
		descriptors := make([]int, len(files))
		for i, file := range files {
			descriptors[i] = int(file.Fd())
		}
		rights = unix.UnixRights(descriptors...)
		defer runtime.KeepAlive(files)
	}
	rest := []byte(line)
	closed := s.raw.Write(func(fd uintptr) bool {
		for err = nil; len(rest) > 0 && err == nil; {
			var n int
			if n, err = unix.SendmsgN(int(fd), rest, rights, nil, unix.MSG_NOSIGNAL); err == nil {
				rest, rights = rest[n:], nil
			}
		}
		return err != unix.EAGAIN
	})
	return cmp.Or(closed, err)
}

func (s *socket) hungUp() bool {
	polled := make([]unix.PollFd, 1)
	closed := s.raw.Control(func(fd uintptr) {
		polled[0].Fd = int32(fd)
		_, _ = unix.Poll(polled, 0) // the caller asks again
	})
	return closed != nil || polled[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0
}

func (s *socket) interrupt() {
	_ = s.raw.Control(func(fd uintptr) { _ = unix.Shutdown(int(fd), unix.SHUT_RDWR) }) // or it is closed already
}

// Close ends the program's input although standard input and output may be this socket too.
func (s *socket) Close() error {
	s.interrupt()
	err := s.file.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	closeAll(s.arrived)
	return err
}
