package child

import (
	"encoding/binary"
	"os"
	"os/signal"
	"strconv"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/signals"
)

// Caught signals go to a pipe, and not through package os/signal. That would cost
// three threads, and does not say who sent a signal.

// An arrival is a caught signal.
type arrival struct {
	signal syscall.Signal
	sender int // a pid, or 0
}

// A record is the start of a siginfo_t, as the pipe has it.
type record [32]byte

// receive returns what the record says, and lets its signal have another.
func (r *record) receive() arrival {
	const atSender = 8 + strconv.IntSize/8
	sig := syscall.Signal(binary.NativeEndian.Uint32(r[:]))
	signals.Received(sig)
	return arrival{sig, int(binary.NativeEndian.Uint32(r[atSender:]))}
}

// pipe has -1 at both ends if there are no descriptors left. Nothing is caught then.
var pipe = sync.OnceValue(func() (ends [2]int) {
	if unix.Pipe2(ends[:], unix.O_CLOEXEC|unix.O_NONBLOCK) != nil {
		return [2]int{-1, -1}
	}
	return ends
})

var (
	usual     = map[syscall.Signal]signals.Action{} // of the signals that are caught
	arrivals  = make(chan arrival)                  // repeats merge in the pipe, and would not in a buffer
	listening bool
)

// catch returns the ignored signals, and leaves them alone: a child inherits those as
// ignored, but caught ones as default. Go preserves an ignored HUP or INT, and the
// job-control signals. It replaces any other before the program can look.
func catch(all ...syscall.Signal) (ignored []syscall.Signal) {
	for _, sig := range all {
		if _, caught := usual[sig]; caught {
			continue
		} else if signals.Swap(sig, nil).Ignores() {
			ignored = append(ignored, sig)
		} else {
			catchAnyway(sig)
		}
	}
	return ignored
}

// catchAnyway also catches an ignored signal.
func catchAnyway(sig syscall.Signal) {
	if pipe()[1] >= 0 {
		usual[sig] = signals.Swap(sig, nil)
		signals.Swap(sig, new(forwarding(sig)))
	}
}

func uncatch(all ...syscall.Signal) {
	for _, sig := range all {
		if action, caught := usual[sig]; caught {
			if _, notified := runtimeActions[sig]; notified {
				signal.Reset(sig)
			}
			signals.Swap(sig, &action)
			delete(usual, sig)
		}
	}
}

// forwarding returns an action that writes a signal's record to the pipe.
func forwarding(sig syscall.Signal) signals.Action {
	if action, direct := signals.Forwarding(pipe()[1], true); direct {
		return action
	}
	signal.Notify(notifications(), sig)
	if _, known := runtimeActions[sig]; !known { // the runtime installs it at the first Notify only
		runtimeActions[sig] = signals.Swap(sig, nil)
	}
	return runtimeActions[sig]
}

// These two serve processors for which package signals has no handler.
var (
	runtimeActions = map[syscall.Signal]signals.Action{}
	notifications  = sync.OnceValue(func() chan os.Signal {
		notified := make(chan os.Signal, 16)
		go func() {
			for sig := range notified {
				post(sig.(syscall.Signal))
			}
		}()
		return notified
	})
)

func post(sig syscall.Signal) bool {
	var r record
	binary.NativeEndian.PutUint32(r[:], uint32(sig))
	_, err := unix.Write(pipe()[1], r[:])
	return err == nil
}

// listen returns a channel of the caught signals. Its goroutine waits in the
// runtime's poller, and so has no thread.
func listen() <-chan arrival {
	if !listening && pipe()[0] >= 0 {
		listening = true
		go func(records *os.File) {
			for r := new(record); ; {
				if _, err := records.Read(r[:]); err != nil {
					return
				} else if a := r.receive(); a.signal == unix.SIGQUIT && !endingsWanted.Load() {
					Raise(a.signal)
				} else {
					arrivals <- a
				}
			}
		}(os.NewFile(uintptr(pipe()[0]), "signals"))
	}
	return arrivals
}

// drain returns the caught signals that no one has received.
func drain() (all []arrival) {
	if listening {
		const end = 0 // no signal
		for more := post(end); more; {
			a := <-arrivals
			if more = a.signal != end; more {
				all = append(all, a)
			}
		}
		return all
	}
	for r := new(record); ; all = append(all, r.receive()) {
		if n, _ := unix.Read(pipe()[0], r[:]); n <= 0 {
			return all
		}
	}
}
