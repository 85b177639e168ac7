package proc

import (
	"os"
	"path"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"
)

// A Family is what this process and its ancestors have locked on one file. It is the one
// search behind two questions: which flock(2) is proven to be held for this process, and
// which lock that it waits for may be an ancestor's.
type Family struct {
	file   File
	seen   []kept
	hidden []int // the ancestors whose descriptors cannot all be seen
}

// kept is a lock on a descriptor that was seen, and so is on this very file.
type kept struct {
	Lock
	process     int
	inheritable bool
}

// Family searches the lineage. It leaves out this process's private descriptors, which are
// those of its own requests.
func (f File) Family() Family {
	family := Family{file: f}
	for i, pid := range Lineage() {
		likely := anyLink
		if i == 0 {
			likely = ownIsInheritable // a long line of goroutines has hundreds that are not
		}
		found, visible := descriptors(pid, f.id, likely)
		if !visible && i > 0 {
			family.hidden = append(family.hidden, pid)
		}
		for _, d := range found {
			for _, l := range d.Locks {
				if d.Inheritable || i > 0 {
					family.seen = append(family.seen, kept{l, pid, d.Inheritable})
				}
			}
		}
	}
	return family
}

func ownIsInheritable(link string) bool {
	fd, _ := strconv.Atoi(path.Base(link)) // /proc names them by their numbers
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
	return err == nil && flags&unix.FD_CLOEXEC == 0
}

// Locks returns all that the family is known to have.
func (f Family) Locks() (locks []Lock) {
	for _, k := range f.seen {
		locks = append(locks, k.Lock)
	}
	return append(locks, f.hiddenFlocks()...)
}

// Enclosing returns the flock that is proven to be held for this process: unix.LOCK_EX,
// unix.LOCK_SH or 0. A flock on a descriptor that closes at exec is private to its
// process, unless that is flock(1), which holds it for nothing but its command.
func (f Family) Enclosing() int {
	var flocks []Lock
	for _, k := range f.seen {
		if k.Flock && (k.inheritable || isFlock(k.process)) {
			flocks = append(flocks, k.Lock)
		}
	}
	if flocks == nil {
		flocks = f.hiddenFlocks()
	}
	if flocks == nil {
		return 0
	} else if flocks[0].Exclusive { // and so the only one
		return unix.LOCK_EX
	}
	return unix.LOCK_SH
}

// hiddenFlocks returns the flocks that hidden ancestors hold for their commands. A line of
// /proc/locks says neither what a lock is for, nor which twin it is on. So the ancestor must
// be flock(1) itself, and nothing may show that the lock is on a twin.
// Nor may anything show that it is an earlier process's: a line keeps the pid of a taker that
// has ended, as "flock 9" does at once, and an ancestor may have got that pid since.
func (f Family) hiddenFlocks() (flocks []Lock) {
	var wrappers, onTwins []int
	for _, pid := range f.hidden {
		if named := f.file.namedBy(pid); named == twin {
			onTwins = append(onTwins, pid)
		} else if isFlock(pid) && named != otherFile {
			wrappers = append(wrappers, pid)
		}
	}
	if wrappers == nil {
		return nil
	}
	listed, _ := f.file.PossibleLocks()
	listed = slices.DeleteFunc(listed, func(l Lock) bool { return !l.Flock || slices.Contains(onTwins, l.Pid) })
	for _, l := range listed {
		if !slices.Contains(wrappers, l.Pid) || slices.Contains(flocks, l) {
			continue
		}
		// Two flocks that exclude each other are on two files, and two shared ones may be.
		alone := l.Exclusive || f.file.mayHaveTwins() && f.file.namedBy(l.Pid) != thisFile
		if !slices.ContainsFunc(listed, func(other Lock) bool { return other.Pid != l.Pid && (alone || other.Exclusive) }) &&
			!f.file.olderThanTaker(l) {
			flocks = append(flocks, l)
		}
	}
	return flocks
}

// olderThanTaker reports whether a flock is seen in a process that began before the one which it
// is listed under, and so cannot have inherited it from that.
func (f File) olderThanTaker(l Lock) bool {
	if passesDescriptor(l.Pid) {
		return false
	}
	taker := BirthOf(l.Pid)
	for pid, open := range f.users {
		if born := BirthOf(pid); born != (Birth{}) && born.tick < taker.tick &&
			slices.ContainsFunc(open, func(d Descriptor) bool { return slices.Contains(d.Locks, l) }) {
			return true
		}
	}
	return false
}

// Inherited returns the nearest of the family that passes such a lock on to its commands,
// or 0. To this process it prefers an ancestor that has the same lock.
func (f Family) Inherited(such func(Lock) bool) (pid int) {
	var own []Lock
	for _, k := range f.seen {
		if k.process != os.Getpid() && (k.inheritable && such(k.Lock) || slices.Contains(own, k.Lock)) {
			return k.process
		} else if k.inheritable && such(k.Lock) {
			pid, own = k.process, append(own, k.Lock)
		}
	}
	return pid
}

// Suspect reports whether one of the locks that keep this process waiting may be the
// family's. If it is known to be, pid has it.
func (f Family) Suspect(obstacle func(Lock) bool) (pid int, possible bool) {
	for _, k := range slices.Backward(f.seen) {
		if obstacle(k.Lock) {
			return k.process, true
		}
	}
	if f.hidden == nil && inFirstNamespace() { // in any other, there are ancestors outside
		return 0, false
	}
	listing, err := Read("/proc/locks")
	obstacles := slices.DeleteFunc(f.file.locksIn(listing), func(l Lock) bool { return !obstacle(l) })
	if len(obstacles) == 0 { // they have just left, or their takers are out of view
		return 0, (err != nil || !inFirstNamespace()) && !f.file.seenWith(obstacle)
	}
	for _, l := range obstacles {
		switch ancestor := slices.Contains(f.hidden, l.Pid); {
		case ancestor && !f.file.mayHaveTwins():
			return l.Pid, true
		case ancestor:
			possible = true
		case !possible && !Running(l.Pid): // whoever has its descriptor has it now
			possible = !f.file.seenWith(func(seen Lock) bool { return seen == l })
		}
	}
	return 0, possible
}

// SuspectBytes is [Family.Suspect] for the exclusive locks on some bytes of the file at path.
func SuspectBytes(path string, offsets []int64) (pid int, possible bool) {
	return FileAt(path).Family().Suspect(func(l Lock) bool { return l.Exclusive && slices.ContainsFunc(offsets, l.Covers) })
}

// Ended reports whether a process is known to be gone. Unlike !Running, it is false of one
// that /proc hides.
func Ended(pid int) bool { return pid > 0 && unix.Kill(pid, 0) == unix.ESRCH }

// seenWith reports whether any process can be seen to have such a lock.
func (f File) seenWith(such func(Lock) bool) bool {
	for _, open := range f.users {
		if slices.ContainsFunc(open, func(d Descriptor) bool { return slices.ContainsFunc(d.Locks, such) }) {
			return true
		}
	}
	return false
}
