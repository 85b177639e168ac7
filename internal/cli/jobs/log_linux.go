package jobs

import (
	"cmp"
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/kernel/sys"
)

// A command writes to a pipe, and a process of its own copies that to the log. Given the
// log itself, a script would empty it with "echo >/dev/stderr". And were the job's ctssnode
// to do the copying, its end would end whatever still writes, by SIGPIPE.

// The log writer's descriptors. Its standard input is the pipe, and its standard output
// the caller's or /dev/null.
const (
	logFD     = 3
	controlFD = 4 // at its end of input, the writer catches up, sends any error, and closes it
)

// relayVariable makes a log writer a [relay], and has the path of its log.
const relayVariable = "CTSS_RELAY"

// writerPatience is how long the end of a job waits for a log writer that is held up.
const writerPatience = 10 * time.Second

// writersMode is that of a log writer's pipe. It lets a command that has changed its user
// open /dev/stderr, and tells a job that such a command queues that the reader will stay.
const writersMode = 0o622

// A logWriter is the job's side of that process.
type logWriter struct{ input, control int }

// startLogWriter takes -1 for no output, and for the log of a relay.
func startLogWriter(log, output int, env ...string) (*logWriter, error) {
	nothing, err := openPrivate(os.DevNull, unix.O_WRONLY)
	if err != nil {
		return nil, err
	}
	defer unix.Close(nothing)
	if output < 0 {
		output = nothing
	}
	if log < 0 {
		log = nothing
	}
	var pipe [2]int
	if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
		return nil, err
	}
	defer unix.Close(pipe[0])
	_ = unix.Fchmod(pipe[0], writersMode) // the job runs without it too
	control, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		unix.Close(pipe[1])
		return nil, err
	}
	defer unix.Close(control[0])
	// The program's own name may be gone after a long wait. In its own process group, the
	// writer outlasts a signal to the job's, and logs the last words.
	_, err = syscall.ForkExec("/proc/self/exe", []string{"ctssnode", LogWriterCommand}, &syscall.ProcAttr{
		Dir:   "/",
		Env:   append(env, "GOMAXPROCS=1"),
		Files: []uintptr{uintptr(pipe[0]), uintptr(output), uintptr(nothing), logFD: uintptr(log), controlFD: uintptr(control[0])},
		Sys:   &syscall.SysProcAttr{Setpgid: true},
	})
	if err != nil {
		closeAll(pipe[1], control[1])
		return nil, err
	}
	return &logWriter{pipe[1], control[1]}, nil
}

// flush waits until all that was written so far is in the log, and shown. So the next
// job's output comes after this one's. If the log lacks something, it returns why.
func (w *logWriter) flush() (trouble string) {
	_ = unix.Shutdown(w.control, unix.SHUT_WR) // if the writer is gone, the poll ends at once
	_ = sys.Retry(func() error {
		_, err := unix.Poll([]unix.PollFd{{Fd: int32(w.control), Events: unix.POLLIN}}, int(writerPatience.Milliseconds()))
		return err
	})
	answer := make([]byte, 128)
	n, _, _ := unix.Recvfrom(w.control, answer, unix.MSG_DONTWAIT)
	return string(answer[:max(n, 0)])
}

// WriteLog is the log writer's main function. It returns when no process can write any more.
func WriteLog() error {
	if !child.Inherited(logFD) || !child.Inherited(controlFD) {
		return exit.Usage.Errorf("%s is only for lock --background to run", LogWriterCommand)
	}
	signal.Ignore(unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM)
	for _, fd := range inherited() {
		if fd > controlFD {
			unix.Close(fd)
		}
	}
	var out sink = &relay{path: os.Getenv(relayVariable), to: unix.Stdout}
	if os.Getenv(relayVariable) == "" {
		s := newScreen()
		defer s.show()
		out = s
	}
	var refusal error // why the log lacks something
	buffer := make([]byte, 1<<16)
	copyOnce := func() (n int) {
		_ = sys.Retry(func() (err error) {
			n, err = unix.Read(unix.Stdin, buffer)
			return err
		})
		refusal = cmp.Or(refusal, out.write(buffer[:max(n, 0)]))
		return n
	}
	watched := []unix.PollFd{{Fd: int32(unix.Stdin), Events: unix.POLLIN}, {Fd: controlFD, Events: unix.POLLIN}}
	for {
		if _, err := unix.Poll(watched, -1); err == unix.EINTR {
			continue
		} else if err != nil {
			return err
		}
		if watched[1].Revents != 0 {
			unread, _ := unix.IoctlGetUint32(unix.Stdin, unix.TIOCINQ)
			for left, n := int(unread), 1; left > 0 && n > 0; left -= n {
				n = copyOnce()
			}
			if out.catchUp(); refusal != nil {
				_ = writeAll(controlFD, []byte(refusal.Error())) // the job may have been killed
			}
			unix.Close(controlFD)
			watched[1].Fd = -1
		} else if copyOnce() <= 0 {
			return nil
		}
	}
}
