package jobs

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/workdir"
)

// A folder has one user's records and logs on one machine. A record's name is the time
// at which it was made, so names sort in the order of queueing.
type folder string

const (
	recordSuffix = ".job"
	stemLayout   = "20060102-150405.000000000"
)

const folderRemedy = "set XDG_STATE_HOME to a folder of your own"

// ownFolder makes the folder if need be. Machines that share a home folder each have
// their own, since a pid or a lock means nothing on another.
func ownFolder() (folder, error) {
	state := os.Getenv("XDG_STATE_HOME")
	if !filepath.IsAbs(state) { // the XDG specification says to ignore it then
		home := os.Getenv("HOME")
		var st unix.Stat_t
		if !filepath.IsAbs(home) {
			return "", errors.New("HOME is not set")
		} else if err := unix.Stat(home, &st); err != nil {
			return "", &fs.PathError{Op: "stat", Path: home, Err: err}
		} else if os.Geteuid() == 0 && st.Uid != 0 { // as after sudo -E: root's folders would shut the owner out
			return "", fmt.Errorf("%s is another user's home", home)
		}
		state = home + "/.local/state"
	}
	machine, _ := proc.Read("/etc/machine-id") // a container may have none
	path := fmt.Sprintf("%s/ctssnode/jobs-%08x", strings.TrimRight(state, "/"), crc32.ChecksumIEEE([]byte(machine)))
	if err := os.MkdirAll(path, 0o700); err != nil {
		return "", err
	}
	var st unix.Stat_t
	if unix.Stat(path, &st) != nil || int(st.Uid) != os.Geteuid() {
		return "", fmt.Errorf("%s is another user's", path)
	}
	return folder(path), nil
}

// newRecord returns a descriptor that keeps the record locked for as long as it is open.
func (f folder) newRecord(lock, command string) (stem string, fd int, err error) {
	now := time.Now()
	for ; ; now = now.Add(time.Nanosecond) {
		stem = string(f) + "/" + now.UTC().Format(stemLayout)
		fd, err = openPrivate(stem+recordSuffix, unix.O_WRONLY|unix.O_APPEND|unix.O_CREAT|unix.O_EXCL)
		if err == nil {
			break
		} else if !errors.Is(err, fs.ErrExist) {
			return "", -1, err
		}
	}
	_ = unix.Fchmod(fd, 0o600) // whatever the umask, since one unreadable record would fail every list
	if err = unix.FcntlFlock(uintptr(fd), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}); err == nil {
		err = writeAll(fd, append(lockNamed.line(now, canonical(lock)), commandNamed.line(now, command)...))
	}
	if err != nil {
		unix.Close(fd)
		remove(stem, 0)
		return "", -1, &fs.PathError{Op: "write", Path: stem + recordSuffix, Err: err}
	}
	return stem, fd, nil
}

const logFlags = unix.O_RDWR | unix.O_APPEND | unix.O_CREAT

func logOf(stem string, pid int) string { return stem + "-" + strconv.Itoa(pid) + ".log" }

// remove takes the log first, so that a kill leaves none without a record.
func remove(stem string, pid int) {
	_ = unix.Unlink(logOf(stem, pid)) // there may be none
	_ = unix.Unlink(stem + recordSuffix)
}

// stems lists the records, oldest first.
func (f folder) stems() (stems []string, err error) {
	entries, err := os.ReadDir(string(f))
	for _, entry := range entries {
		if stem, is := strings.CutSuffix(entry.Name(), recordSuffix); is {
			stems = append(stems, string(f)+"/"+stem)
		}
	}
	return stems, err
}

// read returns a record as it is now or, with wait, once its job's process is gone.
func read(stem string, wait bool) (Record, error) {
	fd, err := openPrivate(stem+recordSuffix, unix.O_RDONLY)
	if err != nil {
		return Record{}, err
	}
	file := os.NewFile(uintptr(fd), stem+recordSuffix)
	defer file.Close()
	alive, err := isLocked(fd, wait)
	var contents strings.Builder
	if err == nil {
		_, err = file.WriteTo(&contents)
	}
	if err != nil {
		return Record{}, fmt.Errorf("cannot read %s: %w", file.Name(), err)
	}
	r := parse(contents.String(), alive)
	if r.stem = stem; unix.Access(logOf(stem, r.Pid), unix.F_OK) == nil {
		r.Log = logOf(stem, r.Pid)
	}
	return r, nil
}

// note adds an event to the record of a job that is over.
func (r Record) note(e event) error {
	fd, err := openPrivate(r.stem+recordSuffix, unix.O_WRONLY|unix.O_APPEND)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return writeAll(fd, e.line(time.Now(), ""))
}

// List returns the user's jobs in the order of queueing: those of one lock, or with ""
// of all. A lock that neither exists nor has had a job is an error.
func List(lock string) (records []Record, err error) {
	f, err := ownFolder()
	var stems []string
	if err == nil {
		stems, err = f.stems()
	}
	if err != nil {
		return nil, exit.CannotOpen.Errorf("there is no place for records of jobs: %w; %s", err, folderRemedy)
	}
	for _, stem := range stems {
		if r, err := read(stem, false); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		} else if r.Pid != 0 {
			records = append(records, r)
		}
	}
	if lock == "" {
		return records, nil
	}
	file, missing := os.Stat(lock)
	same := map[string]bool{canonical(lock): true}
	records = slices.DeleteFunc(records, func(r Record) bool {
		if _, known := same[r.Lock]; !known {
			other, err := os.Stat(r.Lock)
			same[r.Lock] = missing == nil && err == nil && os.SameFile(file, other)
		}
		return !same[r.Lock]
	})
	if len(records) == 0 && missing != nil {
		return nil, exit.CannotOpen.Errorf("%s: %w, and no job of yours was queued there; check the name", lock, errors.Unwrap(missing))
	}
	return records, nil
}

// canonical returns one spelling for all of a path's, whether or not its file exists.
func canonical(path string) string {
	path = workdir.Pin(path).Absolute
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	parent, name := filepath.Split(path)
	if resolved, err := filepath.EvalSymlinks(parent); err == nil {
		parent = resolved
	}
	return filepath.Join(parent, name)
}
