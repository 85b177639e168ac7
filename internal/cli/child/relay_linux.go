package child

import (
	"fmt"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/signals"
	"example.com/ctssnode/internal/kernel/sys"
)

// The command shares this process's group, so Ctrl-C or a kill of the group
// reaches it directly, and passing that signal on would deliver it twice. Yet a
// signal to this process alone must be passed on, and nothing in a signal tells
// the two apart. A sentinel does: an idle shell in the same group, which nobody
// has reason to signal by name. If it got the signal too, so did the command.
//
// Without a sentinel every signal is passed on: twice is better than never.

// relayed are the signals that the command should get: the endings, those that
// supervisors send for a reload, and that of a resized terminal.
var relayed = append([]syscall.Signal{unix.SIGUSR1, unix.SIGUSR2, unix.SIGWINCH}, endings...)

func sentinelScript() (script string) {
	for _, sig := range relayed {
		script += fmt.Sprintf(`trap "exit %d" %[1]d; `, int(sig))
	}
	return script + "read line; exit 0"
}

const (
	// sweep is how long to allow a sender that signals a service's processes
	// one by one, as systemd does, to get from this one to the sentinel.
	sweep = 10 * time.Millisecond
	// memory is how long a signal that the sentinel got accounts for one of ours.
	memory = 2 * time.Second
	// silence is how long to wait for the answer of a sentinel, which may be frozen.
	silence = 5 * time.Second
)

// A sentinel lives until a signal reaches it or its input ends.
type sentinel struct {
	pid   int
	input int // the pipe's writing end
}

// startSentinel returns the zero sentinel, which sees nothing, if it cannot.
func startSentinel() sentinel {
	var ends [2]int
	if unix.Pipe2(ends[:], unix.O_CLOEXEC) != nil {
		return sentinel{}
	}
	defer unix.Close(ends[0])
	pid, err := syscall.ForkExec(systemShell, []string{"sh", "-c", sentinelScript(), "signal-sentinel"},
		&syscall.ProcAttr{Dir: "/", Files: []uintptr{uintptr(ends[0])}})
	if err != nil {
		unix.Close(ends[1])
		return sentinel{}
	}
	return sentinel{pid, ends[1]}
}

// dismiss ends the sentinel, by force after patience, and returns the signal that
// it got, if any.
func (w sentinel) dismiss(patience time.Duration) syscall.Signal {
	if w.pid == 0 {
		return 0
	}
	unix.Close(w.input)
	pauses := sys.Backoff{First: 100 * time.Microsecond, Longest: sweep}
	for began := time.Now(); time.Since(began) < patience && !hasEnded(w.pid); {
		time.Sleep(pauses.Next())
	}
	_ = unix.Kill(w.pid, unix.SIGKILL) // cannot fail on an unreaped child
	status, _ := reap(w.pid)
	if status.Signaled() {
		return status.Signal()
	}
	return syscall.Signal(status.ExitStatus())
}

// A relay passes on to a command the signals that did not reach it by themselves.
type relay struct {
	pid      int
	sentinel sentinel
	seen     map[syscall.Signal]time.Time // by a sentinel, and not yet by this process
}

// relayUntilEnd returns the signals that this process got meanwhile.
func relayUntilEnd(pid int) (got []syscall.Signal) {
	catch(unix.SIGCHLD)
	defer signals.Unblock(relayed...)() // the command has the caller's mask, and decides for itself
	r := relay{pid: pid, sentinel: startSentinel(), seen: map[syscall.Signal]time.Time{}}
	for caught := listen(); !hasEnded(pid); {
		if r.sentinel.pid != 0 && hasEnded(r.sentinel.pid) {
			sig := r.sentinel.dismiss(0)
			r.sentinel = sentinel{}
			if slices.Contains(relayed, sig) { // or else its successor might fail at once too
				r.seen[sig], r.sentinel = time.Now(), startSentinel()
			}
		}
		if sig := (<-caught).signal; sig != unix.SIGCHLD {
			if !slices.Contains(got, sig) {
				got = append(got, sig)
			}
			r.handle(sig)
		}
	}
	r.sentinel.dismiss(0)
	return got
}

func (r *relay) handle(sig syscall.Signal) {
	if sig == unix.SIGTSTP { // caught at the very end of a wait
		Raise(sig)
		return
	}
	direct := time.Since(r.seen[sig]) < memory
	if !direct {
		time.Sleep(sweep)
	}
	// The sentinel is asked even so. It may have got a repeat that merged with this
	// signal, and must not account with that for a later one.
	asked := r.sentinel
	r.sentinel = startSentinel()
	saw := asked.dismiss(silence)
	r.seen[saw], direct = time.Now(), direct || saw == sig
	delete(r.seen, sig)
	if group, _ := unix.Getpgid(r.pid); !direct || group != unix.Getpgrp() {
		_ = unix.Kill(r.pid, sig) // fails only if the command became another user's
	}
}
