package holdlock

import (
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
)

// Unlock is [Locks.Release] for locks that may serve another hold, and reports whether they
// can. If not, it has done nothing. They cannot if anyone else has their descriptions, who
// would keep the next hold alive, or if the hold was more than the usual one.
func (l *Locks) Unlock(normal bool) (reusable bool) {
	if l.name == nil || l.shared || l.waited || l.monitor != nil || l.owner != l.file {
		return false
	}
	l.name.Unlock(normal)
	l.Unflock()
	*l = Locks{file: l.file, owner: l.owner, name: l.name, noFlock: l.noFlock, vetted: l.vetted}
	return true
}

// A fingerprint is what lstat says of a path. If that of a file with one link stays the same,
// no one has moved, cut or protected the file, since each of those sets its time of change.
type fingerprint struct {
	id      proc.FileID
	changed unix.Timespec
	size    int64
}

// longestTick is how long a file's time of change can stay the same through further changes.
const longestTick = 10 * time.Millisecond

func fingerprintOf(st *unix.Stat_t) fingerprint { return fingerprint{proc.IDOf(st), st.Ctim, st.Size} }

func (l *Locks) unchanged(path string) bool {
	var st unix.Stat_t
	return l.vetted != fingerprint{} && unix.Lstat(path, &st) == nil && fingerprintOf(&st) == l.vetted
}

// Retake is AwaitName and AwaitFlock for locks that were unlocked, if neither would wait and
// nothing has happened to the file since [Locks.Reopens] vetted it. If it reports false, those
// two must follow. It looks at the path last, and so once for both.
func (l *Locks) Retake(path string, exclusive bool) bool {
	if l.name != nil && l.vetted != (fingerprint{}) && l.name.Retake() &&
		(l.skipsFlock() || l.tryFlock(flockMode(exclusive))) && l.unchanged(path) {
		l.finishEntry(exclusive)
		return true
	}
	l.Unflock()
	l.forgetName()
	return false
}

func (l *Locks) forgetName() {
	if l.name != nil {
		l.name.Release(false)
		l.name = nil
	}
}

// Reopens reports whether opening path to write would give the file of locks that were
// unlocked, with a size that is enough.
func (l *Locks) Reopens(path string, enough func(size int64) bool) bool {
	if l.unchanged(path) {
		return true
	}
	l.forgetName() // the file may be in another folder now
	l.vetted = fingerprint{}
	var opened, named unix.Stat_t
	settled := time.Now().Add(-longestTick).UnixNano()
	if unix.Fstat(l.fd(), &opened) != nil || unix.Stat(path, &named) != nil || proc.IDOf(&named) != proc.IDOf(&opened) ||
		!enough(opened.Size) || !mayWrite(path) {
		return false
	}
	if opened.Nlink == 1 && opened.Ctim.Nano() < settled && opened.Ctim.Nsec != 0 { // or else times may be whole seconds
		l.vetted = fingerprintOf(&opened)
	}
	return true
}

func mayWrite(path string) bool {
	const access = unix.R_OK | unix.W_OK
	err := unix.Faccessat2(unix.AT_FDCWD, path, access, unix.AT_EACCESS)
	if err == unix.ENOSYS { // before Linux 5.8
		err = unix.Faccessat(unix.AT_FDCWD, path, access, unix.AT_EACCESS)
	}
	return err == nil
}
