package namelock

import (
	"hash/fnv"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"
)

const (
	inodeBits = 26
	nameBits  = 62 - inodeBits
	mostLinks = 40 // that the kernel follows

	// Two more bytes for each name carry the abandoned notice from file to file.
	atExclusive = 1 << 62         // its owner's death would abandon the lock
	atReleased  = atExclusive + 1 // its owner has just released normally
)

// Poll is the longest pause between looks at a contested name. The kernel offers no
// wait for it: a folder cannot be opened for writing.
const Poll = 20 * time.Millisecond

// A Standing is what a name lock found.
type Standing uint8

// The standings.
const (
	Sole      Standing = iota // the path names this file, and no other file has locked the name
	Contested                 // the path names this file, but an earlier one still has the name locked
	Removed                   // this file has no name any more
	Renamed                   // this file has some name, but not that of the path
)

// A Lock ties an open file to the path that it was opened by, and to each name that
// a symbolic link there leads through.
type Lock struct {
	path  string
	file  int
	own   int64 // the offset in each name's range
	names []name

	exclusive                 bool
	sawExclusive, sawReleased bool // of the earlier file's holders
}

type name struct {
	folder int
	start  int64 // of its range
}

// Take locks path for a file, which must stay open. A folder that cannot be read or
// has no locks is left out, since the lock must still work there.
func Take(path string, file int) (*Lock, error) {
	var st unix.Stat_t
	if err := unix.Fstat(file, &st); err != nil {
		return nil, err
	}
	l := &Lock{path: path, file: file, own: int64((st.Ino ^ st.Ino>>32) % (1 << inodeBits))}
	for range mostLinks {
		folder, base := filepath.Split(path)
		if err := l.add(folder+".", base); err != nil {
			l.Release(false)
			return nil, err
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if path = target; !filepath.IsAbs(target) {
			path = folder + target
		}
	}
	return l, nil
}

func (l *Lock) add(folder, base string) error {
	fd, err := unix.Open(folder, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err == unix.EACCES || err == unix.ENOENT {
		return nil
	} else if err != nil {
		return &os.PathError{Op: "open", Path: folder, Err: err}
	}
	n := name{folder: fd, start: startOf(base)}
	if n.lock(l.own) != nil {
		return unix.Close(fd)
	}
	l.names = append(l.names, n)
	return nil
}

func startOf(base string) int64 {
	hash := fnv.New64a()
	hash.Write([]byte(base))
	sum := hash.Sum64()
	return int64((sum^sum>>32)%(1<<nameBits)) << inodeBits
}

func (n name) lock(offset int64) error {
	return unix.FcntlFlock(uintptr(n.folder), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_RDLCK, Start: n.start + offset, Len: 1})
}

// Standing says how the name stands now. Once it was Sole, no other file's is until
// this lock is released.
func (l *Lock) Standing() (Standing, error) {
	var named, opened unix.Stat_t
	err := unix.Stat(l.path, &named)
	if err != nil && err != unix.ENOENT {
		return Removed, &os.PathError{Op: "stat", Path: l.path, Err: err}
	}
	if err := unix.Fstat(l.file, &opened); err != nil {
		return Removed, err
	}
	k := l.look()
	switch displaced := err != nil || named.Dev != opened.Dev || named.Ino != opened.Ino; {
	case displaced && opened.Nlink == 0:
		return Removed, nil
	case displaced:
		return Renamed, nil
	case !k.contested():
		return Sole, nil
	}
	l.sawExclusive = l.sawExclusive || k.othersLock(atExclusive, atExclusive+1)
	l.sawReleased = l.sawReleased || k.othersLock(atReleased, atReleased+1)
	return Contested, nil
}

// Abandoned reports whether an earlier file had an exclusive holder, who was not
// seen to release. It is for a lock that has become Sole.
func (l *Lock) Abandoned() bool { return l.sawExclusive && !l.sawReleased }

// ShowExclusive says that a death of this holder would abandon the lock.
func (l *Lock) ShowExclusive() {
	l.exclusive = true
	for _, n := range l.names {
		_ = n.lock(atExclusive) // the folder has just granted one
	}
}

// Folders returns the descriptors that carry the lock. A process that inherits them
// keeps it alive.
func (l *Lock) Folders() (all []int) {
	for _, n := range l.names {
		all = append(all, n.folder)
	}
	return all
}

// Retake locks again what was unlocked, and reports whether that is one name which no other
// file has locked. It is then [Sole], if the caller finds that it is still the file's.
func (l *Lock) Retake() bool {
	return len(l.names) == 1 && l.names[0].lock(l.own) == nil && !l.contested()
}

// Release unlocks, and closes the folders.
func (l *Lock) Release(normal bool) {
	l.Unlock(normal)
	for _, n := range l.names {
		unix.Close(n.folder)
	}
	l.names = nil
}

// Unlock ends the lock, also for processes that inherited it. If the name has gone
// to another file whose request waits, a normal release gives that time to see it.
func (l *Lock) Unlock(normal bool) {
	if normal && l.exclusive && l.contested() {
		for _, n := range l.names {
			_ = n.lock(atReleased) // or else the waiter is told needlessly
		}
		time.Sleep(4 * Poll)
	}
	for _, n := range l.names {
		_ = unix.FcntlFlock(uintptr(n.folder), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_UNLCK}) // it cannot fail
	}
	l.exclusive, l.sawExclusive, l.sawReleased = false, false, false
}
