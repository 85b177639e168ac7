package jobs

import (
	"math/rand/v2"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/kernel/proc"
)

// mostJobs is how many jobs of one user can wait or run at once. Each is a process,
// and Linux by default has 32,768 pids for all threads.
const mostJobs = 4096

// tasksPerJob is a waiting job's threads, with a share of room for those that run. A Go
// program that cannot start a thread dies, so the queue must stop short of the kernel's limit.
const tasksPerJob = 8

// jobLimit returns how many jobs the user can have, and what lowers that, if anything.
func jobLimit() (most int, cause string) {
	most = mostJobs
	lower := func(tasks uint64, name string) {
		if fitting := max(tasks/tasksPerJob, 1); fitting < uint64(most) {
			most, cause = int(fitting), " under "+name+" of "+strconv.FormatUint(tasks, 10)
		}
	}
	var processes unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NPROC, &processes) == nil {
		lower(processes.Cur, "a ulimit -u")
	}
	groups, _ := proc.Read("/proc/self/cgroup")
	_, group, _ := strings.Cut("\n"+groups, "\n0::")
	for group, _, _ = strings.Cut(group, "\n"); path.IsAbs(group); group = path.Dir(group) {
		limit, _ := proc.Read("/sys/fs/cgroup" + group + "/pids.max")
		if tasks, err := strconv.ParseUint(strings.TrimSpace(limit), 10, 64); err == nil {
			lower(tasks, "the cgroup's pids.max")
		}
		if group == "/" {
			break
		}
	}
	return most, cause
}

// Each job keeps one of as many bytes locked as there can be jobs, so no one need count
// them. The bytes are spread over several files, since the kernel walks through all of a
// file's locks at each call.
const quotaFiles = 16

// reserve returns a descriptor that counts as a job for as long as it is open.
func (f folder) reserve() (int, error) {
	most, cause := jobLimit()
	first := rand.IntN(mostJobs)
	for i := range min(most, quotaFiles) {
		file := (first + i) % min(most, quotaFiles)
		fd, err := openPrivate(string(f)+"/quota-"+strconv.Itoa(file), unix.O_WRONLY|unix.O_CREAT)
		if err != nil {
			return -1, err
		}
		bytes := (most - file + quotaFiles - 1) / quotaFiles
		for j := range bytes {
			lock := unix.Flock_t{Type: unix.F_WRLCK, Start: int64((first/quotaFiles + j) % bytes), Len: 1}
			if err := unix.FcntlFlock(uintptr(fd), unix.F_OFD_SETLK, &lock); err == nil {
				return fd, nil
			} else if err != unix.EAGAIN && err != unix.EACCES {
				unix.Close(fd)
				return -1, err
			}
		}
		unix.Close(fd)
	}
	return -1, exit.System.Errorf("you have %d jobs that wait or run, which is the limit%s; "+
		"let some end, or feed a larger batch to xargs -P without --background", most, cause)
}
