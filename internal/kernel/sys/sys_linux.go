package sys

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// Retry makes a system call, again if a signal interrupts it.
func Retry(call func() error) error {
	for {
		if err := call(); err != unix.EINTR {
			return err
		}
	}
}

// Dup returns another descriptor of fd's description. It closes at exec, and is
// never one of the three standard ones.
func Dup(fd int) (int, error) { return unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 3) }

// DupFile is [Dup] for a caller who wants a file, with the given name.
func DupFile(fd int, name string) (*os.File, error) {
	copied, err := Dup(fd)
	if err != nil {
		return nil, os.NewSyscallError("dup", err)
	}
	return os.NewFile(uintptr(copied), name), nil
}

// PathOf returns a path that opens the very file behind a descriptor, whatever has
// become of its name. It needs /proc.
func PathOf(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }
