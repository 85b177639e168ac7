//go:build amd64 || arm64

package signals

import (
	"math"
	"sync/atomic"
)

// signalPipe is where the handler writes.
var signalPipe atomic.Int32

func forwardingHandler() (handler, restorer uintptr)

// Forwarding returns an action that writes the first 32 bytes of each
// signal's siginfo_t to a pipe, which must not block. Unlike package os/signal,
// which costs three threads, it costs none. The process has one such pipe.
//
// It reports false on other processors than amd64 and arm64.
func Forwarding(pipe int) (Action, bool) {
	const siginfo, hasRestorer, onStack, restart = 0x4, 0x04000000, 0x08000000, 0x10000000
	signalPipe.Store(int32(pipe))
	handler, restorer := forwardingHandler()
	return Action{handler, [4]uint64{siginfo | hasRestorer | onStack | restart, uint64(restorer), math.MaxUint64}}, true
}
