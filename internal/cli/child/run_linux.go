package child

import (
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/kernel/sys"
)

// brief is how long a command runs before signals are relayed to it. One that
// ends sooner costs no goroutine and no sentinel.
const brief = 5 * time.Millisecond

// Run runs the command to its end. If it cannot be started, the error has the
// status exit.CannotRun and wraps the syscall.Errno.
//
// From then on HUP, INT, QUIT and TERM no longer end this process, which is
// expected to release what it holds and exit.
func Run(c Command) (Result, error) {
	catchEndings()
	ignored := catch(relayed...)
	trace := newTrace()
	defer trace.close()
	c.Inherit = slices.Concat(c.Inherit, trace.inherited())
	pid, err := c.start()
	if err != nil {
		return Result{}, err
	}
	for _, sig := range ignored { // the command ignores it too, unless it has chosen not to
		catchAnyway(sig)
	}
	if c.Started != nil {
		c.Started(pid)
	}
	var got []syscall.Signal
	if pipe()[0] >= 0 && !endsWithin(pid, brief) {
		trace.follow(pid)
		got = relayUntilEnd(pid)
	}
	status, err := reap(pid)
	if err != nil {
		return Result{}, exit.System.Errorf("cannot wait for %q: %w", c.Args[0], err)
	}
	byInterrupt := status.Signaled() && status.Signal() == unix.SIGINT && inForeground()
	if byInterrupt && !slices.Contains(got, unix.SIGINT) {
		time.Sleep(sweep) // ours may be on its way
	}
	for _, a := range drain() {
		got = append(got, a.signal)
	}
	got = slices.DeleteFunc(got, func(sig syscall.Signal) bool { return slices.Contains(ignored, sig) })
	r := Result{Status: statusOf(status), keyboard: byInterrupt && slices.Contains(got, unix.SIGINT)}
	r.Interrupted = r.Status == timedOut || signalStatus(1) <= r.Status && r.Status <= signalStatus(lastSignal) ||
		status.Signaled() || slices.ContainsFunc(got, interrupts) && (r.Status != exit.OK || trace.lingers())
	return r, nil
}

// How timeout(1) reports that it ended a command, and the last signal that a shell can.
const timedOut, lastSignal = 124, 64

func interrupts(sig syscall.Signal) bool {
	return sig == unix.SIGINT || sig == unix.SIGQUIT || sig == unix.SIGTERM
}

// RunPlain is like [Run], but catches no signal and passes none on.
func RunPlain(c Command) (exit.Status, error) {
	pid, err := c.start()
	if err != nil {
		return 0, err
	}
	if c.Started != nil {
		c.Started(pid)
	}
	return Reap(pid)
}

// Reap waits for a child to end, and returns its status.
func Reap(pid int) (exit.Status, error) {
	status, err := reap(pid)
	if err != nil {
		return 0, exit.System.Wrap(err)
	}
	return statusOf(status), nil
}

func statusOf(status unix.WaitStatus) exit.Status {
	if status.Signaled() {
		return signalStatus(status.Signal())
	}
	return exit.Status(status.ExitStatus())
}

func signalStatus(sig syscall.Signal) exit.Status { return exit.Status(128 + sig) }

// endsWithin may say false early.
func endsWithin(pid int, d time.Duration) bool {
	fd, err := unix.PidfdOpen(pid, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	ready, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, int(d.Milliseconds()))
	return ready > 0 || err == unix.EINTR && hasEnded(pid)
}

// hasEnded leaves the process unreaped, so that its pid stays safe to signal.
func hasEnded(pid int) bool {
	var info unix.Siginfo
	return unix.Waitid(unix.P_PID, pid, &info, unix.WEXITED|unix.WNOWAIT|unix.WNOHANG, nil) == nil && info.Signo != 0
}

func reap(pid int) (status unix.WaitStatus, err error) {
	err = sys.Retry(func() error {
		_, err := unix.Wait4(pid, &status, 0, nil)
		return err
	})
	return status, err
}

// inForeground reports whether the keyboard's signals reach this process.
func inForeground() bool {
	tty, err := unix.Open("/dev/tty", unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(tty)
	group, err := unix.IoctlGetUint32(tty, unix.TIOCGPGRP)
	return err == nil && int(group) == unix.Getpgrp()
}
