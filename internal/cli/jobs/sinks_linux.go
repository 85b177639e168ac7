package jobs

import (
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// A sink is where a log writer puts a command's output.
type sink interface {
	write(data []byte) error // fails if the log lacks data that belongs there
	catchUp()                // passes on what is still on its way
}

// A relay stands between a command and its caller's pipe. The reader gets all the output,
// and sets its pace. Once the reader has gone the rest goes to the log, where the command
// itself would have got SIGPIPE.
type relay struct {
	path string // of the log, which is made only if it is needed
	to   int
}

func (r *relay) write(data []byte) error {
	if err := writeAll(r.to, data); err == nil || r.to != unix.Stdout {
		return err
	}
	log, err := openPrivate(r.path, logFlags)
	if err != nil {
		return err
	}
	r.to = log
	return writeAll(log, data)
}

func (r *relay) catchUp() {}

// screenPatience is how long the end of a job waits for a terminal that takes no output,
// as after Ctrl-S.
const screenPatience = time.Second

// A screen shows what is added to the log. It reads that back in a goroutine of its own,
// so a terminal that stalls or closes never holds up the command.
type screen struct {
	more chan struct{}

	mu     sync.Mutex
	open   bool
	shown  int64 // an offset in the log
	buffer [4096]byte
}

func newScreen() *screen {
	s := &screen{more: make(chan struct{}, 1), open: isTerminal(unix.Stdout) || isRemoved(unix.Stdout)}
	s.shown, _ = unix.Seek(logFD, 0, unix.SEEK_END)
	go func() {
		for range s.more {
			s.show()
		}
	}()
	return s
}

// write sends what a full disk refuses straight to the terminal.
func (s *screen) write(data []byte) error {
	err := writeAll(logFD, data)
	if err != nil {
		_ = writeAll(unix.Stdout, data) // there is nowhere else
	}
	select {
	case s.more <- struct{}{}:
	default:
	}
	return err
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
