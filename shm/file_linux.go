package shm

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"math"
	"os"
	"time"

	"github.com/edsrzf/mmap-go"
	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/sys"
)

// file is a File of the real kernel.
type file struct {
	fd         int
	handle     *os.File // owns fd
	readOnly   bool
	adopted    bool // the description is someone else's, and so are its locks
	filesystem uint32
	device     uint64
	inode      uint64
	modified   time.Time     // at opening
	changed    unix.Timespec // the file's change time from before it was opened; see Outdated

	mapping   mmap.MMap
	signature []byte  // see readSignature; guarded by mapped
	locked    []int64 // single bytes; guarded by local

	watch    byteWatch // used by the sleeping goroutine only
	watched  int64
	follower follower // likewise
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	step(Syscall, nil)
	n, err := f.handle.ReadAt(p, offset)
	return n, bare(err)
}

func (f *file) Size() (int64, error) {
	var st unix.Stat_t
	err := retry(func() error { return unix.Fstat(f.fd, &st) })
	return st.Size, err
}

func (f *file) Map(length int64) ([]Word, error) {
	protection := mmap.RDWR
	if f.readOnly {
		protection = mmap.RDONLY
	}
	err := error(unix.ENOMEM)
	if length <= math.MaxInt {
		step(Syscall, nil)
		f.mapping, err = mapUnlocked(f.handle, int(length), protection)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: cannot map %d bytes of address space; "+
			"raise ulimit -v, or use fewer slots or smaller values", err, length)
	}
	if !f.Volatile() {
		// A fault would otherwise read ahead, and so cache and later write,
		// megabytes of holes. It is advice only, so failure does not matter.
		_ = unix.Madvise(f.mapping, unix.MADV_RANDOM)
	}
	f.signature = f.readSignature()
	f.register()
	return wordsOf(f.mapping), nil
}

func (f *file) Volatile() bool {
	return f.filesystem == unix.TMPFS_MAGIC || f.filesystem == unix.RAMFS_MAGIC
}

func (f *file) Place() uint64 {
	hash := fnv.New64a()
	hash.Write(binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, f.device), f.inode))
	if !f.Volatile() {
		hash.Write(bootID())
	}
	return hash.Sum64() | 1
}

func (f *file) Sync() error { return retry(func() error { return unix.Fdatasync(f.fd) }) }

func (f *file) TryLock(offset, length int64) (bool, error) {
	_, err := lockRange(f.fd, unix.F_OFD_SETLK, unix.F_WRLCK, offset, length)
	if err == unix.EAGAIN || err == unix.EACCES {
		return false, nil
	}
	if err == nil && length == 1 && !f.adopted {
		f.noteLocked(offset)
	}
	return err == nil, err
}

func (f *file) Unlock(offset, length int64) error {
	step(Syscall, nil)
	return f.unlockAndTell(offset, length, func() error {
		return unix.FcntlFlock(uintptr(f.fd), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_UNLCK, Start: offset, Len: length})
	})
}

// FindLock asks as a reader, so it overlooks the read locks of watches.
func (f *file) FindLock(offset, length int64) (int64, bool, error) {
	lock, err := lockRange(f.fd, unix.F_OFD_GETLK, unix.F_RDLCK, offset, length)
	return max(lock.Start, offset), err == nil && lock.Type != unix.F_UNLCK, err
}

func (f *file) Dup() (*os.File, error) { return sys.DupFile(f.fd, f.handle.Name()) }

func (f *file) Close() (err error) {
	f.Unwatch()
	if !f.adopted {
		err = f.Unlock(0, toEnd)
	}
	if f.mapping != nil {
		f.unregister()
		err = errors.Join(err, f.mapping.Unmap())
	}
	return errors.Join(err, f.handle.Close())
}

// toEnd is the length of a range with no end.
const toEnd = 0

func lockRange(fd, command int, kind int16, offset, length int64) (unix.Flock_t, error) {
	lock := unix.Flock_t{Type: kind, Whence: io.SeekStart, Start: offset, Len: length}
	err := retry(func() error { return unix.FcntlFlock(uintptr(fd), command, &lock) })
	return lock, err
}

// bare drops the path from an error, since callers add their own.
func bare(err error) error {
	if withPath, ok := errors.AsType[*os.PathError](err); ok {
		return withPath.Err
	}
	return err
}
