package child

import (
	"os"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// dying is how long to allow the processes that were signalled with a command to go.
const dying = 250 * time.Millisecond

// A trace tells whether a command has left processes behind.
//
// They inherit the writing end of a pipe, which hangs up once the last has ended,
// whoever's they are and wherever they went. Those that closed it are found by their
// process group.
type trace struct {
	reader  int
	writer  *os.File // nil if there were no descriptors left
	command proc.Birth
}

func newTrace() *trace {
	var ends [2]int
	if unix.Pipe2(ends[:], unix.O_CLOEXEC) != nil {
		return &trace{reader: -1}
	}
	// A background job drops the descriptors that have byte locks, and so this one.
	_ = unix.FcntlFlock(uintptr(ends[1]), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK})
	return &trace{reader: ends[0], writer: os.NewFile(uintptr(ends[1]), "trace")}
}

// inherited returns what the command must get.
func (t *trace) inherited() []*os.File {
	if t.writer == nil {
		return nil
	}
	return []*os.File{t.writer}
}

// follow notes the command, which must not have been reaped.
func (t *trace) follow(pid int) { t.command = proc.BirthOf(pid) }

// lingers is for after the command's end. When in doubt it says yes.
func (t *trace) lingers() bool {
	if t.writer == nil {
		return true
	}
	t.writer.Close()
	pauses := sys.Backoff{First: time.Millisecond, Longest: dying / 4}
	for began := time.Now(); ; time.Sleep(pauses.Next()) {
		late := time.Since(began) > dying
		if stdio.HungUp(t.reader) && !proc.HasOrphans(t.command) {
			return false
		} else if late {
			return true
		}
	}
}

func (t *trace) close() {
	if t.writer != nil {
		t.writer.Close()
		unix.Close(t.reader)
	}
}
