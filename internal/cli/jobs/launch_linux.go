package jobs

import (
	"cmp"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// Launch is fork(2) for a Go program: it starts the same command line again, as a job.
// Once that has its place it returns the pid. If the job ends first, it has said why,
// and Launch returns 0 and its status as the error.
func Launch(s Spec) (pid int, err error) {
	passed := withholdLocks(s.Lock)
	h := handover{record: -1, quota: -1}
	f, unrecorded := ownFolder()
	if unrecorded == nil {
		if h.quota, unrecorded = f.reserve(); exit.Of(unrecorded) == exit.System {
			return 0, unrecorded
		}
	}
	if unrecorded == nil {
		h.stem, h.record, unrecorded = f.newRecord(s.Lock, s.Command)
	}
	output := unix.Stdout
	if isCaptured(output) {
		output = unix.Stderr
	}
	if unrecorded == nil {
		h.logged = belongInLog(s.LogOnly, output, passed)
	}

	pid, placed, err := h.start(output)
	if !placed {
		if unrecorded == nil {
			remove(h.stem, pid)
		}
		return 0, err
	}
	if inputIsForJob(s.Args) {
		s.Notice("the job does not get this input, but /dev/null; save the input to a file, and name that in the command")
	}
	if unrecorded != nil {
		s.Notice("the job has no record and no log, so jobs and wait do not see it: " + unrecorded.Error() + "; " + folderRemedy)
	} else {
		f.pruneHourly()
	}
	return pid, nil
}

// belongInLog lists the job's descriptors that are the caller's terminal, and with
// logOnly both outputs. The caller's descriptor output becomes the job's standard output.
func belongInLog(logOnly bool, output int, passed []int) (logged []int) {
	if logOnly || isTerminal(output) {
		logged = append(logged, unix.Stdout)
	}
	if logOnly || isTerminal(unix.Stderr) {
		logged = append(logged, unix.Stderr)
	}
	logged = append(logged, slices.DeleteFunc(passed, func(fd int) bool { return !isOwnTerminal(fd) })...)
	if len(logged) > 0 || !isRemoved(unix.Stderr) {
		return logged
	} else if output == unix.Stderr { // no one may ever read that file, so it counts as a terminal
		return []int{unix.Stdout, unix.Stderr}
	}
	return []int{unix.Stderr}
}

// start starts the job's process, and waits until that has its place or has ended.
func (h handover) start(output int) (pid int, placed bool, err error) {
	var reports [2]int
	if err = unix.Pipe2(reports[:], unix.O_CLOEXEC); err == nil {
		defer unix.Close(reports[0])
		h.ready = reports[1]
		pid, err = h.spawn(output)
		closeAll(h.ready, h.record, h.quota)
	}
	if err != nil {
		return 0, false, exit.System.Errorf("cannot start a process in the background: %w", err)
	}
	n := 0
	if _ = sys.Retry(func() (err error) {
		n, err = unix.Read(reports[0], make([]byte, 1))
		return err
	}); n == 1 {
		return pid, true, nil
	}
	status, err := child.Reap(pid)
	return pid, false, cmp.Or(err, error(status))
}

func (h handover) spawn(output int) (pid int, err error) {
	program, err := os.Executable()
	if err != nil {
		return 0, err
	}
	nothing, err := openPrivate(os.DevNull, unix.O_RDONLY)
	if err != nil {
		return 0, err
	}
	defer unix.Close(nothing)
	for _, fd := range []int{h.ready, h.record, h.quota} {
		_, _ = unix.FcntlInt(uintptr(fd), unix.F_SETFD, 0) // fails for -1
	}
	return syscall.ForkExec(program, append([]string{proc.DetachedName}, os.Args[1:]...), &syscall.ProcAttr{
		Env:   h.environment(),
		Files: []uintptr{uintptr(nothing), uintptr(output), uintptr(unix.Stderr)},
		Sys:   &syscall.SysProcAttr{Setsid: true},
	})
}
