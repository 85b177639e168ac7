package proc

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// A FileID tells a file from all others that exist at the same time.
type FileID struct{ Device, Inode uint64 }

// IDOf returns the identity that stat gives a file.
func IDOf(st *unix.Stat_t) FileID { return FileID{uint64(st.Dev), st.Ino} }

// A Lock is a file lock that the kernel has granted.
type Lock struct {
	Flock       bool // of flock(2), and not of fcntl(2)
	Exclusive   bool
	Pid         int    // of the process that took it, which may have ended; -1 for some
	File        FileID // as the kernel lists it; see [File]
	First, Last int64  // its bytes; without an end, Last is math.MaxInt64
}

// Covers reports whether it is an fcntl(2) lock on a byte.
func (l Lock) Covers(offset int64) bool { return !l.Flock && l.First <= offset && offset <= l.Last }

// WritesBytes reports whether it is an exclusive fcntl(2) lock.
func (l Lock) WritesBytes() bool { return !l.Flock && l.Exclusive }

// parseLock reads a line of /proc/locks, which is about a lock or a request that waits:
//
//	1: FLOCK  ADVISORY  WRITE 812 fe:00:5240 0 EOF
//	1: -> FLOCK  ADVISORY  WRITE 813 fe:00:5240 0 EOF
//
// It reports false for anything else, such as a lease.
func parseLock(line string) (l Lock, waits, ok bool) {
	words := strings.Fields(line)
	if waits = len(words) > 1 && words[1] == "->"; waits {
		words = words[1:]
	}
	if len(words) != 8 || words[1] != "FLOCK" && words[1] != "OFDLCK" && words[1] != "POSIX" {
		return l, waits, false
	}
	ok = true
	number := func(digits string, base int) int64 {
		n, err := strconv.ParseInt(digits, base, 64)
		ok = ok && err == nil
		return n
	}
	major, rest, _ := strings.Cut(words[5], ":")
	minor, inode, _ := strings.Cut(rest, ":")
	l = Lock{Flock: words[1] == "FLOCK", Exclusive: words[3] != "READ", Pid: int(number(words[4], 10)),
		First: number(words[6], 10), Last: math.MaxInt64}
	if words[7] != "EOF" {
		l.Last = number(words[7], 10)
	}
	l.File.Device = unix.Mkdev(uint32(number(major, 16)), uint32(number(minor, 16)))
	var err error
	l.File.Inode, err = strconv.ParseUint(inode, 10, 64)
	return l, waits, ok && err == nil
}

// parseLocks returns the granted locks in /proc/locks, or with the prefix "lock:" in an
// fdinfo file.
func parseLocks(listing, prefix string) (locks []Lock) {
	for line := range strings.Lines(listing) {
		if line, is := strings.CutPrefix(line, prefix); is {
			if l, waits, ok := parseLock(line); ok && !waits {
				locks = append(locks, l)
			}
		}
	}
	return locks
}

// field returns the number on an fdinfo file's line, in the given base.
func field(info, name string, base int) uint64 {
	_, rest, _ := strings.Cut(info, "\n"+name+":\t")
	digits, _, _ := strings.Cut(rest, "\n")
	n, _ := strconv.ParseUint(digits, base, 64)
	return n
}

// OwnLocks returns the locks that this process has through one descriptor.
func OwnLocks(fd int) ([]Lock, error) {
	info, err := Read("/proc/self/fdinfo/" + strconv.Itoa(fd))
	return parseLocks(info, "lock:"), err
}

// Read is os.ReadFile without the start of the runtime's poller.
func Read(path string) (string, error) { return readBy(path, 4096) }

func readBy(path string, piece int) (string, error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return "", fmt.Errorf("cannot read %s: %w", path, err)
	}
	defer unix.Close(fd)
	var all strings.Builder
	for buffer := make([]byte, piece); ; {
		n, err := unix.Read(fd, buffer)
		if n <= 0 {
			return all.String(), err
		}
		all.Write(buffer[:n])
	}
}
