package holdlock

import "golang.org/x/sys/unix"

// Unlock is [Locks.Release] for locks that may serve another hold, and reports whether they
// can. If not, it has done nothing. They cannot if anyone else has their descriptions, who
// would keep the next hold alive, or if the hold was more than the usual one.
func (l *Locks) Unlock(normal bool) (reusable bool) {
	if l.name == nil || l.shared || l.waited || l.keeper != nil || l.owner != l.file {
		return false
	}
	l.name.Unlock(normal)
	l.Unflock()
	*l = Locks{file: l.file, owner: l.owner, name: l.name, noFlock: l.noFlock}
	return true
}

// Reopens reports whether opening path to write would give the file of locks that were
// unlocked, and returns its size.
func (l *Locks) Reopens(path string) (size int64, same bool) {
	var st unix.Stat_t
	if unix.Stat(path, &st) != nil || !l.name.Names(&st) {
		return 0, false
	}
	const access = unix.R_OK | unix.W_OK
	err := unix.Faccessat2(unix.AT_FDCWD, path, access, unix.AT_EACCESS)
	if err == unix.ENOSYS { // before Linux 5.8
		err = unix.Faccessat(unix.AT_FDCWD, path, access, unix.AT_EACCESS)
	}
	return st.Size, err == nil
}
