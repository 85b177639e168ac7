package namelock

import (
	"path/filepath"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
)

// Retake is [Take] and [Lock.Standing] in one, for a lock that was unlocked and so has its
// folder open. It reports whether the name is [Sole]. If not, the caller must release the
// lock and take a new one.
func (l *Lock) Retake(path string) bool {
	if len(l.names) != 1 {
		return false
	}
	n := &l.names[0]
	if n.folderID == (proc.FileID{}) {
		n.folderID = identify(n.folder, ".")
	}
	l.path = path
	// The path must lead to the same folder, and there name the file without a link.
	folder, base := filepath.Split(path)
	return n.lock(l.own) == nil && n.start == startOf(base) && n.folderID != proc.FileID{} &&
		identify(unix.AT_FDCWD, folder+".") == n.folderID && identify(n.folder, base) == l.id && !l.contested()
}

// identify does not follow a link, and returns zeros after an error.
func identify(folder int, path string) proc.FileID {
	var st unix.Stat_t
	if unix.Fstatat(folder, path, &st, unix.AT_SYMLINK_NOFOLLOW) != nil {
		return proc.FileID{}
	}
	return proc.IDOf(&st)
}

// Names reports whether stat has described the lock's file.
func (l *Lock) Names(st *unix.Stat_t) bool { return proc.IDOf(st) == l.id }
