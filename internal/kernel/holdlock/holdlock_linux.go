package holdlock

import (
	"context"
	"io/fs"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/namelock"
	"example.com/ctssnode/internal/kernel/sys"
)

// Locks are those of one hold. They are not safe for concurrent use.
type Locks struct {
	file       *os.File // another descriptor of the region's description
	owner      *os.File // of the flock: file, or the caller's descriptor
	name       *namelock.Lock
	flocked    bool // Release must drop the owner's flock
	noFlock    bool
	vetted     fingerprint // see reuse_linux.go
	shared     bool        // Files has given the descriptions out
	waited     bool        // for a flock
	attributed bool        // Release must drop the owner's sign of whose the flock is

	request *Request // nil for a hold that was resumed, or that has no region
	monitor *monitor // if not nil, a thread may be left waiting on the description
}

// Open returns locks that hold nothing yet, and that will close file. The flock goes on
// descriptor, unless that is nil.
func Open(file, descriptor *os.File, anyFilesystem bool) (l *Locks, err error) {
	l = &Locks{file: file, owner: file}
	if descriptor != nil {
		if l.owner, err = sys.DupFile(int(descriptor.Fd()), "lock"); err != nil {
			file.Close()
			return nil, err
		}
	}
	// These make flock(2) a lock on every byte, and so on the waiters' slots.
	emulating := []uint32{unix.NFS_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC}
	var fsys unix.Statfs_t
	l.noFlock = anyFilesystem && unix.Fstatfs(l.fd(), &fsys) == nil && slices.Contains(emulating, uint32(fsys.Type))
	return l, nil
}

// Serve comes before the request's first wait.
func (l *Locks) Serve(r *Request) { l.request = r }

func (l *Locks) fd() int { return int(l.file.Fd()) }

// AwaitName locks the file's name, and waits for the holders of a removed file that had
// it. If path no longer names the file, it returns [ErrRemoved] or [ErrRenamed].
func (l *Locks) AwaitName(ctx context.Context, path string, notice Notice) (err error) {
	if l.name, err = namelock.Take(path, l.fd()); err != nil {
		return err
	}
	return l.awaitSole(ctx, notice)
}

func (l *Locks) awaitSole(ctx context.Context, notice Notice) error {
	pause := sys.Backoff{First: time.Millisecond, Longest: namelock.Poll}
	for told := false; ; told = true {
		switch standing, err := l.name.Standing(); {
		case err != nil || standing == namelock.Sole:
			return err
		case standing == namelock.Removed:
			return ErrRemoved
		case standing == namelock.Renamed:
			return ErrRenamed
		}
		if !told {
			if err := notice(holdopt.BehindRemoved); err != nil {
				return err
			}
			defer l.request.warnOf(holdopt.BehindRemoved, l.name.Suspect())()
		}
		if err := pause.Sleep(ctx); err != nil {
			return err
		}
	}
}

// AwaitFlock follows AwaitName, and takes flock(2). Besides the errors of AwaitName, it
// returns [ErrRequeue] if the request must let a nested one pass.
func (l *Locks) AwaitFlock(ctx context.Context, exclusive bool, notice Notice) error {
	if err := l.takeFlock(ctx, exclusive, notice); err != nil {
		return err
	}
	// Holders of flock(2) often remove the file as they leave. One may have done so since
	// AwaitName, even if the first try got the flock.
	if err := l.awaitSole(ctx, notice); err != nil {
		return err
	}
	l.finishEntry(exclusive)
	return nil
}

// finishEntry is the last step of a request that has both locks.
func (l *Locks) finishEntry(exclusive bool) {
	if exclusive && l.owner == l.file {
		l.name.ShowExclusive()
	}
	if l.request.LeaveFlock {
		l.Unflock()
	}
}

// PredecessorDied reports whether the request waited for the exclusive holder of a
// removed file, and that did not release.
func (l *Locks) PredecessorDied() bool { return l.name.Abandoned() }

// SyncFolders makes a new file's name last through a power cut.
func (l *Locks) SyncFolders() error {
	for _, folder := range l.name.Folders() {
		if err := unix.Fsync(folder); err != nil && err != unix.EINVAL {
			return err
		}
	}
	return nil
}

// Removed reports whether the file has no name left.
func (l *Locks) Removed() bool {
	var opened unix.Stat_t
	return unix.Fstat(l.fd(), &opened) == nil && opened.Nlink == 0
}

// Mode returns the permissions for a file that takes this one's place.
func (l *Locks) Mode() fs.FileMode {
	info, err := l.file.Stat()
	if err != nil {
		return 0
	}
	return info.Mode().Perm() | 0o600
}

// Files returns new descriptors that carry the locks, the file's first.
func (l *Locks) Files() (all []*os.File, err error) {
	l.shared = true
	descriptors := []int{int(l.owner.Fd())}
	if l.name != nil {
		descriptors = append(descriptors, l.name.Folders()...)
	}
	for _, fd := range descriptors {
		file, err := sys.DupFile(fd, "lock")
		if err != nil {
			for _, file := range all {
				file.Close()
			}
			return nil, err
		}
		all = append(all, file)
	}
	return all, nil
}

// Release frees both locks, also for processes that inherited them. It can be
// called twice.
func (l *Locks) Release(normal bool) {
	if l.name != nil {
		l.name.Release(normal)
	}
	l.Unflock()
	l.owner.Close()
	l.file.Close()
}
