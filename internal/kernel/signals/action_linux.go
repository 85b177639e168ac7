package signals

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// An Action is what the kernel does with a signal. The zero value is the
// default action, which package os/signal cannot bring back: once asked to
// catch SIGTSTP, a Go program never stops for it again.
type Action struct {
	handler uintptr
	rest    [4]uint64 // flags, restorer and mask
}

// Ignores reports whether the action is SIG_IGN.
func (a Action) Ignores() bool { return a.handler == 1 }

// Swap returns a signal's action and, unless next is nil, replaces it.
func Swap(sig syscall.Signal, next *Action) (previous Action) {
	const maskBytes = 8
	unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(sig),
		uintptr(unsafe.Pointer(next)), uintptr(unsafe.Pointer(&previous)), maskBytes, 0, 0)
	return previous
}
