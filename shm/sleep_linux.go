package shm

import (
	"context"
	"encoding/binary"
	"math"
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/bubble"
)

const (
	futexWait   = 0
	futexWake   = 1
	futexWakeOp = 5
)

// Spin never yields. With more processes than cores, sched_yield often came
// straight back, and waiters that used it were ten times slower than sleepers.
func (f *file) Spin(w *Word, old uint64, d time.Duration) bool {
	if runtime.NumCPU() == 1 || waking.Load() > 0 {
		return false // whoever could change w may need this core
	}
	for until := time.Duration(0); ; {
		for range 256 {
			if atomic.LoadUint64(&w.v) != old {
				return true
			}
		}
		if now := Now(); until == 0 {
			until = now + d
		} else if now >= until {
			return false
		}
	}
}

func (f *file) Nap(_ *Word, _ uint64, d time.Duration) { time.Sleep(d) }

// Doze blocks without telling Go's scheduler, as long as there are no more goroutines
// than GOMAXPROCS, so that none is kept from running. Telling the scheduler wakes two
// more threads, which can triple the cost of handing the lock over. If the runtime
// preempts the goroutine meanwhile, its signal ends the wait like a wake-up.
func (f *file) Doze(futex *Word, d time.Duration) bool {
	step(Syscall, nil)
	if bubble.Inside() {
		return false
	}
	var errno unix.Errno
	if runtime.NumGoroutine() <= runtime.GOMAXPROCS(0) {
		timeout := unix.NsecToTimespec(d.Nanoseconds())
		_, _, errno = unix.RawSyscall6(unix.SYS_FUTEX, uintptr(lowHalf(futex)), futexWait, Armed,
			uintptr(unsafe.Pointer(&timeout)), 0, 0)
	} else {
		errno = await(futex, d)
	}
	return errno == 0 || errno == unix.EAGAIN || errno == unix.EINTR
}

func await(futex *Word, d time.Duration) unix.Errno {
	timeout := unix.NsecToTimespec(d.Nanoseconds())
	_, _, errno := unix.Syscall6(unix.SYS_FUTEX, uintptr(lowHalf(futex)), futexWait, Armed,
		uintptr(unsafe.Pointer(&timeout)), 0, 0)
	return errno
}

func (f *file) Sleep(ctx context.Context, futex *Word, watched []int64, backstop time.Duration) {
	if bubble.Inside() {
		f.sleepInBubble(ctx, futex, backstop)
		return
	}
	if ctx.Done() != nil {
		woken := make(chan struct{})
		stop := context.AfterFunc(ctx, func() {
			wake(futex)
			close(woken)
		})
		defer func() {
			if !stop() {
				<-woken // the caller may unmap the futex next
			}
		}()
	}
	// If the file is truncated under the futex, nothing can wake it any more.
	step(Syscall, nil)
	if f.watchOnly(watched, futex) {
		await(futex, backstop)
		return
	}
	pause := max(lockPoll, time.Duration(len(watched))*lockPollEach)
	for until := Now() + backstop; await(futex, min(pause, backstop)) == unix.ETIMEDOUT && Now() < until; {
		for _, offset := range watched {
			if _, locked, _ := f.FindLock(offset, 1); !locked {
				return
			}
		}
	}
}

func (f *file) Wake(futex *Word) {
	step(Syscall, nil)
	wake(futex)
	f.wakeInBubble(futex)
}

// wake has the kernel do both the store and the wake-up. With a store of our
// own, a kill between the two would leave a sleeper that no one wakes again.
func wake(futex *Word) {
	const setToZero = 0 // FUTEX_OP(FUTEX_OP_SET, 0, FUTEX_OP_CMP_EQ, 0)
	_, _, errno := unix.RawSyscall6(unix.SYS_FUTEX, uintptr(lowHalf(futex)), futexWakeOp, math.MaxInt32, 0,
		uintptr(lowHalf(futex)), setToZero)
	if errno == unix.EFAULT { // the store found no space
		unix.RawSyscall(unix.SYS_FUTEX, uintptr(lowHalf(futex)), futexWake, math.MaxInt32)
	}
}

// lowHalf returns the 32 bits of a word that a futex compares.
func lowHalf(w *Word) unsafe.Pointer {
	if binary.NativeEndian.Uint16([]byte{0, 1}) == 1 {
		return unsafe.Add(unsafe.Pointer(w), 4)
	}
	return unsafe.Pointer(w)
}
