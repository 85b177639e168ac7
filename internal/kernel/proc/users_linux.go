package proc

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"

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

// Descriptors returns those of a process that have locks on a file. It reports false
// if it may not look into the process.
func Descriptors(pid int, file FileID) (all []Descriptor, visible bool) {
	return descriptors(pid, file, func(string) bool { return true })
}

// LineageDescriptors returns the [Descriptors] of this process and its ancestors, and the
// ancestors that it may not look into.
func LineageDescriptors(file FileID) (all []Descriptor, hidden []int) {
	for _, pid := range Lineage() {
		found, visible := Descriptors(pid, file)
		if all = append(all, found...); !visible {
			hidden = append(hidden, pid)
		}
	}
	return all, hidden
}

func descriptors(pid int, file FileID, likely func(link string) bool) (all []Descriptor, visible bool) {
	folder := "/proc/" + strconv.Itoa(pid)
	if pid == os.Getpid() {
		folder = "/proc/self" // right even in the /proc of another pid namespace
	}
	listing, err := os.Open(folder + "/fd")
	if err != nil {
		return nil, false
	}
	defer listing.Close()
	names, _ := listing.Readdirnames(mostDescriptors)
	for _, fd := range names {
		link := folder + "/fd/" + fd
		if !likely(link) {
			continue
		}
		// Only a locked file is looked at, since a stat can hang on a network.
		var st unix.Stat_t
		info, _ := Read(folder + "/fdinfo/" + fd)
		if locks := parseLocks(info, "lock:"); len(locks) > 0 && unix.Stat(link, &st) == nil && IDOf(&st) == file {
			all = append(all, Descriptor{field(info, "flags", 8)&unix.O_CLOEXEC == 0, locks})
		}
	}
	return all, true
}

// Users looks through all processes that it may, for locks on the file at path. It
// misses those that opened the file under another base name.
func Users(path string) (pids []int, open map[int][]Descriptor) {
	var st unix.Stat_t
	resolved, err := filepath.EvalSymlinks(path)
	if open = map[int][]Descriptor{}; err != nil || unix.Stat(path, &st) != nil {
		return nil, open
	}
	sameName := func(link string) bool {
		target, _ := os.Readlink(link)
		return filepath.Base(target) == filepath.Base(resolved)
	}
	for _, pid := range all() {
		if found, _ := descriptors(pid, IDOf(&st), sameName); found != nil {
			pids, open[pid] = append(pids, pid), found
		}
	}
	return pids, open
}

// A Flock is a lock of flock(2), with what is known of its description.
type Flock struct {
	Lock
	Keepers      []int // the processes that have the description
	BesideRanges bool  // the description has byte locks too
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
			f := Flock{Lock: d.Locks[held], BesideRanges: len(d.Locks) > 1}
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
	return namespace == "pid:[4026531836]" // PROC_PID_INIT_INO
}
