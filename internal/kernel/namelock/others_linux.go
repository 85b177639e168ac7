package namelock

import (
	"slices"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
)

// isNameLock tells one from some other program's lock on the folder. The two bytes of the
// notice are neighbours, which the kernel joins.
func isNameLock(l proc.Lock) bool {
	return !l.Flock && l.Pid < 0 && (l.Last == l.First || l.Last == l.First+1 && l.First >= atExclusive)
}

// A look asks which name locks others have. It reads /proc/locks at most once for a folder, since
// that takes seconds on a machine with ten thousand locks.
type look struct {
	names  []name
	own    int64
	listed map[int][]proc.Lock // by the folder's descriptor
}

func (l *Lock) look() look { return look{names: l.names, own: l.own} }

// locked reports whether another description has a name lock between two offsets.
//
// The kernel names only the first lock that it finds, so another program's on the whole
// folder hides those behind it. Then /proc/locks has to tell, and without that the answer is yes.
func (k *look) locked(n name, from, to int64) bool {
	first := unix.Flock_t{Type: unix.F_WRLCK, Start: n.start + from, Len: to - from}
	if from >= to || unix.FcntlFlock(uintptr(n.folder), unix.F_OFD_GETLK, &first) != nil || first.Type == unix.F_UNLCK {
		return false
	}
	if isNameLock(proc.Lock{Pid: int(first.Pid), First: first.Start, Last: first.Start + first.Len - 1}) {
		return true
	}
	all, known := k.listed[n.folder]
	if !known {
		var err error
		if all, err = proc.FileOf(n.folder).PossibleLocks(); err != nil {
			return true
		} else if k.listed == nil {
			k.listed = map[int][]proc.Lock{}
		}
		k.listed[n.folder] = all
	}
	return slices.ContainsFunc(all, func(l proc.Lock) bool { return n.has(l, from, to) })
}

func (n name) has(l proc.Lock, from, to int64) bool {
	return isNameLock(l) && l.Last >= n.start+from && l.First < n.start+to
}

func (k *look) othersLock(from, to int64) bool {
	return slices.ContainsFunc(k.names, func(n name) bool { return k.locked(n, from, to) })
}

// contested asks about the whole range first, which as a rule settles it in one call.
func (k *look) contested() bool {
	return k.othersLock(0, 1<<inodeBits) && (k.othersLock(0, k.own) || k.othersLock(k.own+1, 1<<inodeBits))
}

func (l *Lock) contested() bool {
	k := l.look()
	return k.contested()
}

// Suspect returns a function like [proc.Family.Suspect] for the holders of earlier files. It
// can be called from any goroutine.
func (l *Lock) Suspect() func() (pid int, possible bool) {
	names, own := slices.Clone(l.names), l.own
	return func() (int, bool) {
		for _, n := range names {
			earlier := func(held proc.Lock) bool { return n.has(held, 0, own) || n.has(held, own+1, 1<<inodeBits) }
			if k := (look{names: []name{n}, own: own}); !k.contested() {
				continue
			}
			if pid, possible := proc.FileOf(n.folder).Family().Suspect(earlier); possible {
				return pid, true
			}
		}
		return 0, false
	}
}
