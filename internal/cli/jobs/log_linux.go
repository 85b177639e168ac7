package jobs

import (
	"os"
	"os/signal"
	"sync"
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
// the terminal or /dev/null.
const (
	logFD     = 3
	controlFD = 4 // at its end of input, the writer catches up, sends any error, and closes it
)

// How long the end of a job waits for a terminal that takes no output, as after Ctrl-S,
// and for a log writer that is frozen.
const screenPatience, writerPatience = time.Second, 10 * time.Second

// A logWriter is the job's side of that process.
type logWriter struct{ input, control int }

// startLogWriter takes -1 for no screen.
func startLogWriter(log, screen int) (*logWriter, error) {
	nothing, err := openPrivate(os.DevNull, unix.O_WRONLY)
	if err != nil {
		return nil, err
	}
	defer unix.Close(nothing)
	if screen < 0 {
		screen = nothing
	}
	var pipe [2]int
	if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
		return nil, err
	}
	defer unix.Close(pipe[0])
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
		Env:   []string{"GOMAXPROCS=1"},
		Files: []uintptr{uintptr(pipe[0]), uintptr(screen), uintptr(nothing), logFD: uintptr(log), controlFD: uintptr(control[0])},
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
	s := newScreen()
	defer s.show()
	buffer := make([]byte, 1<<16)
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
				n = s.copyInput(buffer)
			}
			if s.catchUp(); s.refusal != nil {
				_ = writeAll(controlFD, []byte(s.refusal.Error())) // the job may have been killed
			}
			unix.Close(controlFD)
			watched[1].Fd = -1
		} else if s.copyInput(buffer) <= 0 {
			return nil
		}
	}
}

// A screen shows what is added to the log. It reads that back in a goroutine of its own,
// so a terminal that stalls or closes never holds up the command.
type screen struct {
	more    chan struct{}
	refusal error // why the log lacks something; not for that goroutine

	mu     sync.Mutex
	open   bool
	shown  int64 // an offset in the log
	buffer [4096]byte
}

func newScreen() *screen {
	s := &screen{more: make(chan struct{}, 1), open: isTerminal(unix.Stdout)}
	s.shown, _ = unix.Seek(logFD, 0, unix.SEEK_END)
	go func() {
		for range s.more {
			s.show()
		}
	}()
	return s
}

// copyInput reads once, and returns how much it got. What a full disk refuses goes
// straight to the terminal.
func (s *screen) copyInput(buffer []byte) (n int) {
	_ = sys.Retry(func() (err error) {
		n, err = unix.Read(unix.Stdin, buffer)
		return err
	})
	if err := writeAll(logFD, buffer[:max(n, 0)]); err != nil {
		s.refusal = err
		_ = writeAll(unix.Stdout, buffer[:n]) // there is nowhere else
	}
	select {
	case s.more <- struct{}{}:
	default:
	}
	return n
}

func (s *screen) show() {
	s.mu.Lock()
	defer s.mu.Unlock()
	var st unix.Stat_t
	if s.open && unix.Fstat(logFD, &st) == nil && st.Size < s.shown { // someone emptied the log
		s.shown = 0
	}
	for s.open {
		n, _ := unix.Pread(logFD, s.buffer[:], s.shown)
		if n <= 0 {
			return
		}
		s.shown += int64(n)
		s.open = writeAll(unix.Stdout, s.buffer[:n]) == nil
	}
}

func (s *screen) catchUp() {
	done := make(chan struct{})
	go func() {
		s.show()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(screenPatience):
	}
}
