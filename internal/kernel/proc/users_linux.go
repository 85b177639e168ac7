package proc

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// mostDescriptors bounds the search in a process that is a busy server.
const mostDescriptors = 1024

// A Descriptor is one through which a process has locks.
type Descriptor struct {
	Inheritable bool // it stays open across exec
	Locks       []Lock
}

// Writes reports whether it has a write lock on a byte.
func (d Descriptor) Writes(offset int64) bool {
	return slices.ContainsFunc(d.Locks, func(l Lock) bool { return l.Exclusive && l.Covers(offset) })
}

func anyLink(string) bool { return true }

// descriptors returns those of a process that have locks on a file. It reports false if
// the process may have others, which it cannot see.
func descriptors(pid int, file FileID, likely func(link string) bool) (all []Descriptor, visible bool) {
	folder := "/proc/" + strconv.Itoa(pid)
	if pid == os.Getpid() {
		folder = "/proc/self" // right even in the /proc of another pid namespace
	} else if !ownNamespace() {
		return nil, false
	}
	listing, err := os.Open(folder + "/fd")
	if err != nil {
		return nil, false
	}
	defer listing.Close()
	names, _ := listing.Readdirnames(mostDescriptors)
	visible = len(names) < mostDescriptors
	for _, fd := range names {
		link := folder + "/fd/" + fd
		if !likely(link) {
			continue
		}
		// Only a locked file is looked at, since a stat can hang on a network.
		var st unix.Stat_t
		info, err := Read(folder + "/fdinfo/" + fd)
		if errors.Is(err, fs.ErrPermission) {
			return all, false
		}
		if locks := parseLocks(info, "lock:"); len(locks) > 0 && unix.Stat(link, &st) == nil && IDOf(&st) == file {
			all = append(all, Descriptor{field(info, "flags", 8)&unix.O_CLOEXEC == 0, locks})
		}
	}
	return all, visible
}

// base returns the last part of the file's own name, or "".
func (f File) base() string {
	resolved, err := os.Readlink(f.path) // of a descriptor, whose file may have been removed
	if !strings.HasPrefix(f.path, ownDescriptors) {
		resolved, err = filepath.EvalSymlinks(f.path)
	}
	if err != nil {
		return ""
	}
	return filepath.Base(resolved)
}

// users looks through all processes that it may, for locks on the file. It misses those that
// opened the file under another base name.
func (f File) users(yield func(pid int, open []Descriptor) bool) {
	base := f.base()
	if base == "" {
		return
	}
	sameName := func(link string) bool {
		target, _ := os.Readlink(link)
		return filepath.Base(target) == base
	}
	for _, pid := range all() {
		if found, _ := descriptors(pid, f.id, sameName); found != nil && !yield(pid, found) {
			return
		}
	}
}

// Users returns the processes that can be seen to have locks on the file at path.
func Users(path string) (pids []int, open map[int][]Descriptor) {
	open = map[int][]Descriptor{}
	for pid, found := range FileAt(path).users {
		pids, open[pid] = append(pids, pid), found
	}
	return pids, open
}

// Sharer returns the furthest of a process's forebears that have the same command line, and the same
// locks on descriptor fd as this one. So for a subshell it returns the shell, which outlasts it.
func Sharer(pid, fd int) int {
	own, _ := OwnLocks(fd)
	for {
		_, parent := stat(pid)
		info, _ := Read("/proc/" + strconv.Itoa(parent) + "/fdinfo/" + strconv.Itoa(fd))
		if own == nil || !slices.Equal(parseLocks(info, "lock:"), own) || !slices.Equal(Arguments(parent), Arguments(pid)) {
			return pid
		}
		pid = parent
	}
}

// A Flock is a lock of flock(2), with what is known of its description.
type Flock struct {
	Lock
	Keepers      []int // the processes that have the description
	BesideRanges bool  // the description has exclusive byte locks too
}

// FlocksOn lists the flock(2) locks on the file at path. Those whose takers have
// ended count as one, if the kernel no longer names them.
func FlocksOn(path string) (flocks []Flock) {
	for _, l := range LocksOn(path) {
		if l.Flock {
			flocks = append(flocks, Flock{Lock: l})
		}
	}
	if flocks == nil && inFirstNamespace() { // in any other, /proc/locks leaves out those of ended takers
		return nil
	}
	pids, open := Users(path)
	for _, pid := range pids {
		for _, d := range open[pid] {
			held := slices.IndexFunc(d.Locks, func(l Lock) bool { return l.Flock })
			if held < 0 {
				continue
			}
			f := Flock{Lock: d.Locks[held], BesideRanges: slices.ContainsFunc(d.Locks, Lock.WritesBytes)}
			i := slices.IndexFunc(flocks, func(known Flock) bool {
				return known.Pid == f.Pid && (known.Keepers == nil || known.BesideRanges == f.BesideRanges)
			})
			if i < 0 {
				i, flocks = len(flocks), append(flocks, f)
			}
			f.Keepers = append(flocks[i].Keepers, pid)
			flocks[i] = f
		}
	}
	return flocks
}

func inFirstNamespace() bool {
	namespace, _ := os.Readlink("/proc/self/ns/pid")
	return namespace == "pid:["+strconv.FormatUint(FirstNamespace, 10)+"]"
}
