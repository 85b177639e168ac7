package shm

import (
	"syscall"

	"example.com/ctssnode/internal/kernel/signals"
)

// Regions need no signals. These names stay because a release exported them.

// A SignalAction is what the kernel does with a signal. The zero value is the
// default action.
type SignalAction signals.Action

// Ignores reports whether the action is SIG_IGN.
func (a SignalAction) Ignores() bool { return signals.Action(a).Ignores() }

// SwapAction returns a signal's action and, unless next is nil, replaces it.
func SwapAction(sig syscall.Signal, next *SignalAction) (previous SignalAction) {
	return SignalAction(signals.Swap(sig, (*signals.Action)(next)))
}

// ForwardingAction returns an action that writes the first 32 bytes of each
// signal's siginfo_t to a pipe, which must not block. The process has one such pipe.
// It reports false on other processors than amd64 and arm64.
func ForwardingAction(pipe int) (SignalAction, bool) {
	action, ok := signals.Forwarding(pipe, false)
	return SignalAction(action), ok
}
