package signals

import (
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// Unblock lets some of the first 32 signals reach the calling goroutine's thread, and
// the processes that it starts, until it calls restore. Threads inherit the mask that
// the program was started with, so a signal may be blocked in them all.
func Unblock(some ...syscall.Signal) (restore func()) {
	var set, before unix.Sigset_t
	for _, sig := range some {
		set.Val[0] |= 1 << (sig - 1)
	}
	runtime.LockOSThread()
	_ = unix.PthreadSigmask(unix.SIG_UNBLOCK, &set, &before) // fails only for a wrong argument
	return func() {
		_ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil)
		runtime.UnlockOSThread()
	}
}
