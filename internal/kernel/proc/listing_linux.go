package proc

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// This file reads /proc/locks, which takes the kernel some 20 ms, though little work.

// A File is one whose locks are looked up. /proc/locks lists them under the device of the
// mount, which is not always that of stat. On btrfs, files in two subvolumes can so be
// listed under the same numbers: they are twins, and a line may be about either.
type File struct {
	path       string
	id, listed FileID
}

// FileAt returns the file at path. If there is none, the result matches no lock.
func FileAt(path string) File {
	f := File{path: path}
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return f
	}
	defer unix.Close(fd)
	var st unix.Stat_t
	_ = unix.Fstat(fd, &st) // zeros match no lock
	f.id, f.listed = IDOf(&st), IDOf(&st)
	info, _ := Read("/proc/self/fdinfo/" + strconv.Itoa(fd))
	mounts, _ := Read("/proc/self/mountinfo")
	prefix := fmt.Sprint(field(info, "mnt_id", 10), " ")
	for mount := range strings.Lines(mounts) {
		var parent, major, minor uint32
		if mount, is := strings.CutPrefix(mount, prefix); is {
			if _, err := fmt.Sscanf(mount, "%d %d:%d", &parent, &major, &minor); err == nil {
				f.listed.Device = unix.Mkdev(major, minor)
			}
		}
	}
	return f
}

const ownDescriptors = "/proc/self/fd/"

// FileOf returns the file behind a descriptor. A lock that the descriptor has tells how
// the file is listed even if its mount is out of view, as in a chroot.
func FileOf(fd int) File {
	path := ownDescriptors + strconv.Itoa(fd)
	var st unix.Stat_t
	if locks, _ := OwnLocks(fd); locks != nil && unix.Fstat(fd, &st) == nil {
		return File{path, IDOf(&st), locks[0].File}
	}
	return FileAt(path)
}

func (f File) mayHaveTwins() bool { return f.id != f.listed }

func (f File) locksIn(listing string) []Lock {
	return slices.DeleteFunc(parseLocks(listing, ""), func(l Lock) bool { return l.File != f.listed })
}

// PossibleLocks is for those who must not miss a lock. It may have some twice, and those
// of twins. It lacks those whose takers are in a pid namespace that is out of view, but
// not the locks of descriptions (F_OFD_SETLK), which have no taker.
//
// The kernel lists a piece at a time. If a lock ends meanwhile, the next piece starts a
// line too late. So the list is read three times, with its seams in other places.
func (f File) PossibleLocks() (locks []Lock, err error) {
	for _, piece := range []int{4096, 2731, 1733} {
		listing, err := readBy("/proc/locks", piece)
		if err != nil {
			return nil, err
		}
		locks = append(locks, f.locksIn(listing)...)
	}
	return locks, nil
}

// LocksOn lists the locks on the file at path, of the processes that are in view. Where
// the file may have twins, it leaves out those that it cannot trace to this very file.
func LocksOn(path string) []Lock {
	f := FileAt(path)
	listing, _ := Read("/proc/locks")
	locks := f.locksIn(listing)
	if len(locks) == 0 || !f.mayHaveTwins() {
		return locks
	}
	var traced []Lock
	for _, descriptors := range f.users {
		for _, d := range descriptors {
			traced = append(traced, d.Locks...)
		}
	}
	return slices.DeleteFunc(locks, func(l Lock) bool { return !slices.Contains(traced, l) && !f.takerHas(l) })
}

// takerHas reports whether the process that took a lock can be seen to have it on this file.
func (f File) takerHas(l Lock) bool {
	found, visible := descriptors(l.Pid, f.id, anyLink)
	return slices.ContainsFunc(found, func(d Descriptor) bool { return slices.Contains(d.Locks, l) }) ||
		!visible && l.Flock && f.namedBy(l.Pid) == thisFile
}

// A FlockQueue is what surrounds this process's flock(2) on a file.
type FlockQueue struct {
	Waiters []Lock // the requests that wait for it
	Shared  bool   // others hold a flock too
	Lines   int    // of the whole listing, which tells what reading it cost
}

// OwnFlockQueue lists no waiter that could be waiting for a twin.
func (f File) OwnFlockQueue() FlockQueue {
	if !ownNamespace() {
		return FlockQueue{}
	}
	listing, _ := Read("/proc/locks")
	q, own := parseQueue(listing, f.listed, os.Getpid())
	if q.Lines = strings.Count(listing, "\n"); own != 1 && f.mayHaveTwins() {
		q.Waiters = nil
	}
	return q
}

// parseQueue also counts pid's flocks. The kernel lists waiters after the lock that they wait for.
func parseQueue(listing string, file FileID, pid int) (q FlockQueue, own int) {
	behindOwn := false
	for line := range strings.Lines(listing) {
		l, waits, ok := parseLock(line)
		switch ok = ok && l.Flock && l.File == file; {
		case waits && ok && behindOwn:
			q.Waiters = append(q.Waiters, l)
		case !waits:
			if behindOwn = ok && l.Pid == pid; behindOwn {
				own++
			}
			q.Shared = q.Shared || ok && (!behindOwn || own > 1)
		}
	}
	return q, own
}
