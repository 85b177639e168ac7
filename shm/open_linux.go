package shm

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/sys"
)

const privateMode = 0o600

func open(path string, how Access) (File, error) {
	if err := checkProcessor(); err != nil {
		return nil, err
	}
	var before unix.Stat_t
	fd, err := openOrCreate(path, how, &before)
	if err != nil {
		return nil, err
	}
	f := &file{fd: fd, handle: os.NewFile(uintptr(fd), path), readOnly: how.ReadOnly, changed: before.Ctim}
	if err := f.vet(how); err != nil {
		f.handle.Close()
		return nil, err
	}
	return f, nil
}

// Adopt returns a File on the description of an open one, which must be open for
// reading and writing. Closing the result leaves the description its locks.
func Adopt(opened *os.File) (File, error) {
	flags, err := unix.FcntlInt(opened.Fd(), unix.F_GETFL, 0)
	if err != nil {
		return nil, err
	}
	if flags&unix.O_ACCMODE != unix.O_RDWR {
		return nil, ErrNotReadWrite
	}
	handle, err := sys.DupFile(int(opened.Fd()), opened.Name())
	if err != nil {
		return nil, err
	}
	f := &file{fd: int(handle.Fd()), handle: handle, adopted: true}
	if err := f.vet(Access{AnyFilesystem: true}); err != nil {
		handle.Close()
		return nil, err
	}
	return f, nil
}

// openOrCreate never passes O_CREAT for a file that exists: in a sticky folder
// the kernel refuses that to all but the file's owner. It leaves in st what the
// path named just before the open.
func openOrCreate(path string, how Access, st *unix.Stat_t) (int, error) {
	flags := unix.O_RDWR
	if how.ReadOnly {
		flags = unix.O_RDONLY | unix.O_NONBLOCK
	}
	for range 100 { // each further turn means that someone removed the file again
		err := retry(func() error { return unix.Stat(path, st) })
		if err == nil {
			// Merely opening a device can act on it, so look first.
			if err := regular(st); err != nil {
				return -1, err
			}
			fd, err := openFD(path, flags, 0)
			if err == unix.EACCES {
				return -1, fmt.Errorf("%w: it belongs to uid %d, gid %d and has mode %04o; "+
					"to share it, chmod it or create it with a wider mode", err, st.Uid, st.Gid, st.Mode&0o7777)
			}
			if err != unix.ENOENT {
				return fd, err
			}
		} else if err != unix.ENOENT {
			return -1, err
		}
		if !how.Create {
			return -1, unix.ENOENT
		}
		if err := create(path, how); err != nil && err != unix.EEXIST {
			return -1, err
		}
	}
	return -1, errors.New("the file is removed as soon as it is created; stop whatever removes it")
}

// create makes an empty file at path, or where a dangling link there points.
func create(path string, how Access) error {
	folder, _ := filepath.Split(path)
	if target, err := os.Readlink(path); err == nil {
		if !filepath.IsAbs(target) {
			target = folder + target
		}
		return create(target, how) // stat found no loop of links
	}
	if folder == "" {
		folder = "."
	}
	var fsys unix.Statfs_t
	if err := retry(func() error { return unix.Statfs(folder, &fsys) }); err == unix.ENOENT {
		return fmt.Errorf("%w: create the folder %s first", err, filepath.Clean(folder))
	} else if err != nil {
		return err
	}
	if err := coherent(&fsys, how); err != nil {
		return err
	}
	mode := uint32(how.Mode.Perm())
	if mode == 0 {
		mode = privateMode
	} else if createWithMode(folder, path, mode) == nil {
		return nil
	}
	fd, err := openFD(path, unix.O_RDWR|unix.O_CREAT|unix.O_EXCL, mode)
	if err == unix.EACCES {
		return fmt.Errorf("%w: cannot create a file in %s; choose a folder that you can write to",
			err, filepath.Clean(folder))
	} else if err != nil {
		return err
	}
	defer unix.Close(fd)
	return retry(func() error { return unix.Fchmod(fd, mode) })
}

// createWithMode gives the file its mode before its name. The other way round,
// a second user could find it narrowed by the umask, and for ever if the
// creator were killed in between.
func createWithMode(folder, path string, mode uint32) error {
	fd, err := openFD(folder, unix.O_RDWR|unix.O_TMPFILE, mode)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	if err := retry(func() error { return unix.Fchmod(fd, mode) }); err != nil {
		return err
	}
	self := "/proc/self/fd/" + strconv.Itoa(fd)
	return retry(func() error { return unix.Linkat(unix.AT_FDCWD, self, unix.AT_FDCWD, path, unix.AT_SYMLINK_FOLLOW) })
}

// vet checks what was really opened, and gives an empty file the mode asked for.
func (f *file) vet(how Access) error {
	var st unix.Stat_t
	if err := retry(func() error { return unix.Fstat(f.fd, &st) }); err != nil {
		return err
	}
	if err := regular(&st); err != nil {
		return err
	}
	var fsys unix.Statfs_t
	if err := retry(func() error { return unix.Fstatfs(f.fd, &fsys) }); err != nil {
		return err
	}
	if err := coherent(&fsys, how); err != nil {
		return err
	}
	f.device, f.inode, f.filesystem = uint64(st.Dev), st.Ino, uint32(fsys.Type)
	f.modified = time.Unix(st.Mtim.Unix())
	mode := how.Mode.Perm()
	if st.Size == 0 && mode != 0 && mode != fs.FileMode(st.Mode).Perm() && int(st.Uid) == os.Geteuid() {
		return retry(func() error { return unix.Fchmod(f.fd, uint32(mode)) })
	}
	return nil
}

func regular(st *unix.Stat_t) error {
	what := "device"
	switch st.Mode & unix.S_IFMT {
	case unix.S_IFREG:
		return nil
	case unix.S_IFDIR:
		what = "folder"
	case unix.S_IFIFO:
		what = "FIFO"
	case unix.S_IFSOCK:
		what = "socket"
	}
	return fmt.Errorf("%w: it is a %s; name a file of its own for the region", ErrNotRegular, what)
}

// coherent refuses file systems on which two mappings of a file can differ.
func coherent(fsys *unix.Statfs_t, how Access) error {
	name := incoherentName(uint32(fsys.Type))
	if name == "" || how.AnyFilesystem {
		return nil
	}
	return fmt.Errorf("%w: on %s two mappings of a file may not see each other's stores; "+
		"use a local folder such as /dev/shm, or override this check", ErrFilesystem, name)
}

func incoherentName(magic uint32) string {
	switch magic {
	case unix.NFS_SUPER_MAGIC:
		return "NFS"
	case unix.CIFS_SUPER_MAGIC, unix.SMB_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC:
		return "CIFS"
	case unix.V9FS_MAGIC:
		return "9p"
	case unix.FUSE_SUPER_MAGIC:
		return "FUSE"
	case unix.CEPH_SUPER_MAGIC:
		return "Ceph"
	case unix.AFS_SUPER_MAGIC, unix.AFS_FS_MAGIC:
		return "AFS"
	case unix.OCFS2_SUPER_MAGIC:
		return "OCFS2"
	case 0x01161970:
		return "GFS2"
	case 0x0bd00bd0:
		return "Lustre"
	case 0x47504653:
		return "GPFS"
	case 0x19830326:
		return "BeeGFS"
	case 0xaad7aaea:
		return "PanFS"
	case 0xbeefdead:
		return "StorNext"
	case 0xbacbacbc:
		return "a VMware shared folder"
	case unix.CODA_SUPER_MAGIC:
		return "Coda"
	case 0x786f4256:
		return "a VirtualBox shared folder"
	}
	return ""
}

func openFD(path string, flags int, mode uint32) (fd int, err error) {
	err = retry(func() error {
		fd, err = unix.Open(path, flags|unix.O_CLOEXEC|unix.O_NOCTTY, mode)
		return err
	})
	return fd, err
}

// retry makes a system call that counts as one step, however often it is interrupted.
func retry(call func() error) error {
	step(Syscall, nil)
	return sys.Retry(call)
}
