//go:build amd64 || arm64

package signals

import (
	"math"
	"sync/atomic"
	"syscall"
)

// What the handler uses.
var (
	signalPipe atomic.Int32     // where it writes
	merging    atomic.Int32     // 1 or 0
	pending    [65]atomic.Int32 // by signal: 1 while it has a record in the pipe, if merging
)

func forwardingHandler() (handler, restorer uintptr)

// Forwarding returns an action that writes the first 32 bytes of each
// signal's siginfo_t to a pipe, which must not block. Unlike package os/signal,
// which costs three threads, it costs none. The process has one such pipe.
//
// With merge, a signal that has a record in the pipe gets no other until [Received],
// as the kernel merges a pending signal with its repeats. So the pipe never fills,
// and no flood of one signal can crowd out another.
//
// It reports false on other processors than amd64 and arm64.
func Forwarding(pipe int, merge bool) (Action, bool) {
	const siginfo, hasRestorer, onStack, restart = 0x4, 0x04000000, 0x08000000, 0x10000000
	signalPipe.Store(int32(pipe))
	if merge {
		merging.Store(1)
	}
	handler, restorer := forwardingHandler()
	return Action{handler, [4]uint64{siginfo | hasRestorer | onStack | restart, uint64(restorer), math.MaxUint64}}, true
}

// Received is for the reader of a signal's record, before it acts on that.
func Received(sig syscall.Signal) { pending[sig].Store(0) }
