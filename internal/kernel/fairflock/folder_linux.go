package fairflock

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"
)

// A folder holds the lines of one user.
type folder string

// ownFolder does not go by XDG_RUNTIME_DIR: a cron job has none, and must meet
// the same user's shell.
func ownFolder() folder {
	if path := os.Getenv("CTSS_FLOCK_DIR"); path != "" {
		return folder(filepath.Clean(path)) // a final slash would hide a link
	}
	return folder("/dev/shm/ctssnode-flock-" + strconv.Itoa(os.Geteuid()))
}

// make creates the folder if it is missing, and verifies it.
func (f folder) make() error {
	if err := unix.Mkdir(string(f), 0o700); err == nil {
		_ = unix.Chmod(string(f), 0o700) // whatever the umask; a failure shows on first use
	} else if err != unix.EEXIST {
		return fmt.Errorf("cannot create %s: %w; set CTSS_FLOCK_DIR to a private folder on tmpfs", f, err)
	}
	return f.verify()
}

// verify refuses a folder in which another user could hold up a line.
func (f folder) verify() error {
	var st unix.Stat_t
	if err := unix.Lstat(string(f), &st); err != nil {
		return fmt.Errorf("%s: %w", f, err)
	}
	var fault string
	switch {
	case st.Mode&unix.S_IFMT == unix.S_IFLNK:
		fault = "is a symbolic link"
	case st.Mode&unix.S_IFMT != unix.S_IFDIR:
		fault = "is not a folder"
	case int(st.Uid) != os.Geteuid():
		fault = fmt.Sprintf("belongs to uid %d", st.Uid)
	case st.Mode&0o077 != 0:
		fault = fmt.Sprintf("has mode %04o, not 0700", st.Mode&0o7777)
	default:
		return nil
	}
	return fmt.Errorf("%s %s; remove it, or set CTSS_FLOCK_DIR to a private folder on tmpfs", f, fault)
}

// lines lists the lines that have a region, and nothing else that is there.
func (f folder) lines() []line {
	entries, _ := os.ReadDir(string(f)) // those that it could read
	var all []line
	for _, entry := range entries {
		if l, ok := f.lineNamed(entry.Name()); ok && entry.Type().IsRegular() {
			all = append(all, l)
		}
	}
	return all
}

// sweep removes the regions whose last user was killed.
func (f folder) sweep() {
	for _, l := range f.lines() {
		l.removeIfUnused()
	}
}

const flockName, fcntlName = "flock-%d-%d", "fcntl-%d-%d-%d-%d"

func (l line) name() string {
	if l.scope.Fcntl {
		return fmt.Sprintf(fcntlName, l.file.Device, l.file.Inode, l.scope.Start, l.scope.Length)
	}
	return fmt.Sprintf(flockName, l.file.Device, l.file.Inode)
}

func (f folder) lineNamed(name string) (line, bool) {
	l := line{folder: f}
	_, err := fmt.Sscanf(name, flockName, &l.file.Device, &l.file.Inode)
	if l.scope.Fcntl = err != nil; l.scope.Fcntl {
		_, err = fmt.Sscanf(name, fcntlName, &l.file.Device, &l.file.Inode, &l.scope.Start, &l.scope.Length)
	}
	return l, err == nil && l.name() == name
}
