package jobs

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// This file decides what becomes of the caller's descriptors. It changes those of
// the process that launches the job, which is about to exit.

// inherited lists the caller's descriptors, apart from the three standard ones.
func inherited() (descriptors []int) {
	entries, _ := os.ReadDir("/proc/self/fd")
	for _, entry := range entries {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > unix.Stderr && child.Inherited(fd) {
			descriptors = append(descriptors, fd)
		}
	}
	return descriptors
}

// withholdLocks keeps the caller's locks from the job, which would hold them for as
// long as it lives, and could so wait for itself. It returns the descriptors that remain.
//
// One with byte locks is part of a hold, and is not passed on. One with flock(2) may be
// for data too, so the job gets that file opened anew. So it does the lock's own file,
// which the caller may lock later.
func withholdLocks(lock string) (passed []int) {
	var own unix.Stat_t
	_ = unix.Stat(lock, &own) // zeros match no file
	for _, fd := range append(inherited(), unix.Stdout, unix.Stderr) {
		var st unix.Stat_t
		locks, _ := proc.OwnLocks(fd)
		ofHold := fd > unix.Stderr && slices.ContainsFunc(locks, func(l proc.Lock) bool { return !l.Flock })
		tied := len(locks) > 0 || unix.Fstat(fd, &st) == nil && proc.IDOf(&st) == proc.IDOf(&own)
		if tied && (ofHold || reopen(fd) != nil) {
			unix.CloseOnExec(fd)
		} else if fd > unix.Stderr {
			passed = append(passed, fd)
		}
	}
	return passed
}

// reopen gives a descriptor a description of its own. Two that write one file must append,
// or they would overwrite each other.
func reopen(fd int) error {
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil {
		return err
	}
	if flags &= unix.O_ACCMODE | unix.O_APPEND; flags == unix.O_WRONLY {
		flags |= unix.O_APPEND
	}
	fresh, err := openPrivate(sys.PathOf(fd), flags|unix.O_NONBLOCK) // a FIFO would wait for its other end
	if err != nil {
		return err
	}
	defer unix.Close(fresh)
	if offset, err := unix.Seek(fd, 0, unix.SEEK_CUR); err == nil {
		_, _ = unix.Seek(fresh, offset, unix.SEEK_SET) // it is the same file
	}
	_ = unix.SetNonblock(fresh, false) // it cannot fail on an open descriptor
	return unix.Dup3(fresh, fd, 0)
}

// isPipe counts sockets too, which ksh and Node.js use in place of pipes.
func isPipe(st *unix.Stat_t) bool {
	return st.Mode&unix.S_IFMT == unix.S_IFIFO || st.Mode&unix.S_IFMT == unix.S_IFSOCK
}

// isCaptured reports whether the caller reads a descriptor for the pid, as in pid=$(...).
func isCaptured(fd int) bool {
	var st unix.Stat_t
	return unix.Fstat(fd, &st) == nil && isPipe(&st) || isRemoved(fd)
}

// isRemoved knows the file that ksh uses for $(...), and reads only until that returns.
// One that never had a name is a program's way to collect output.
func isRemoved(fd int) bool {
	var st unix.Stat_t
	flags, _ := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	return unix.Fstat(fd, &st) == nil && st.Mode&unix.S_IFMT == unix.S_IFREG && st.Nlink == 0 && flags&unix.O_TMPFILE != unix.O_TMPFILE
}

// onCallersPipe lists a job's outputs that go to a reader who may leave.
func onCallersPipe() []int {
	var output, errors unix.Stat_t
	if unix.Fstat(unix.Stderr, &errors) != nil || !isPipe(&errors) || errors.Mode == unix.S_IFIFO|writersMode {
		return nil
	} else if unix.Fstat(unix.Stdout, &output) == nil && proc.IDOf(&output) == proc.IDOf(&errors) {
		return []int{unix.Stdout, unix.Stderr}
	}
	return []int{unix.Stderr}
}

// isTerminal also knows one that has been closed.
func isTerminal(fd int) bool {
	_, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	return err == nil || err == unix.EIO
}

// isOwnTerminal tells the caller's terminal from a serial port that is meant for the job.
func isOwnTerminal(fd int) bool {
	session, err := unix.IoctlGetUint32(fd, unix.TIOCGSID)
	own, _ := unix.Getsid(0)
	return err == nil && int(session) == own || err == unix.EIO
}

// interpreters read their program from standard input when they have no argument.
var interpreters = []string{"sh", "bash", "dash", "ksh", "mksh", "zsh", "fish", "python", "python3", "perl"}

// inputIsForJob reports whether the caller meant its standard input for a job, which gets
// none. It did if it set that input up for this one command. A loop that reads lines, or
// a script that was given an input, has it as its own too.
func inputIsForJob(args []string) bool {
	var input unix.Stat_t
	if unix.Fstat(unix.Stdin, &input) != nil || !isPipe(&input) && input.Mode&unix.S_IFMT != unix.S_IFREG {
		return false
	}
	unread, _ := unix.IoctlGetUint32(unix.Stdin, unix.TIOCINQ)
	if unread == 0 && (!isPipe(&input) || stdio.WriterGone()) {
		return false
	} else if len(args) == 1 && slices.Contains(interpreters, filepath.Base(args[0])) {
		return true // some shells lend a command their own input, so that the test below misses it
	}
	for _, pid := range proc.Lineage()[1:] {
		if theirs := proc.Arguments(pid); len(theirs) > len(os.Args) && slices.Equal(theirs[len(theirs)-len(os.Args):], os.Args) {
			continue // a wrapper, such as timeout or sudo
		}
		var theirs unix.Stat_t
		if unix.Stat("/proc/"+strconv.Itoa(pid)+"/fd/0", &theirs) != nil || proc.IDOf(&theirs) == proc.IDOf(&input) {
			return false
		}
		// Programs such as sshd give every child a pipe, whether or not they have input
		// for it. A shell does so only for a pipeline, whose writer may be slow.
		return unread > 0 || input.Mode&unix.S_IFMT == unix.S_IFIFO && !hasOpen(pid, &input)
	}
	return false
}

func hasOpen(pid int, file *unix.Stat_t) bool {
	folder := "/proc/" + strconv.Itoa(pid) + "/fd/"
	entries, _ := os.ReadDir(folder)
	return slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		target, _ := os.Readlink(folder + entry.Name()) // a stat could hang on a network
		return target == "pipe:["+strconv.FormatUint(file.Ino, 10)+"]"
	})
}
