package stress

import (
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/sys"
)

// start starts a process that the kernel kills, even if it is frozen, when the
// calling thread ends. Its own group keeps the terminal's signals from it.
func start(command []string, output *os.File) (*os.Process, error) {
	return os.StartProcess(command[0], command, &os.ProcAttr{
		Files: []*os.File{output, output, output},
		Sys:   &syscall.SysProcAttr{Pdeathsig: unix.SIGKILL, Setpgid: true},
	})
}

// awaitStop waits until the process is stopped, or reports that it is gone.
func (p *process) awaitStop() bool {
	const stopped = 5 // CLD_STOPPED
	if p.gone {
		return false
	}
	var info unix.Siginfo
	err := sys.Retry(func() error {
		return unix.Waitid(unix.P_PID, p.pid, &info, unix.WEXITED|unix.WSTOPPED|unix.WNOWAIT, nil)
	})
	if err == nil && info.Code == stopped {
		return true
	}
	p.end, _ = p.handle.Wait()
	p.gone = true
	return false
}

func (p *process) resume() { _ = p.handle.Signal(unix.SIGCONT) } // awaitStop tells if it is gone

func (p *process) wasKilled() bool {
	return p.end != nil && p.end.Sys().(syscall.WaitStatus).Signal() == unix.SIGKILL
}

// sleep is one that, unlike Go's, can be shorter than a millisecond.
func sleep(d time.Duration) {
	_ = unix.Nanosleep(new(unix.NsecToTimespec(d.Nanoseconds())), nil) // its length is random anyway
}
