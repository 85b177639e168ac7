package proc

import (
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// MayBeInFlock reports false if no thread of a process is inside flock(2), nor one of its
// descendants if those are asked for. That disturbs no one, whereas reading /proc/locks holds up
// every file lock on the machine. It is true of processes that are many, or hard to look into.
func MayBeInFlock(pid int, descendants bool) bool {
	threadsLeft := 32
	for pids := []string{strconv.Itoa(pid)}; len(pids) > 0; pids = pids[1:] {
		tasks := "/proc/" + pids[0] + "/task/"
		threads, err := os.ReadDir(tasks)
		if threadsLeft -= len(threads); threadsLeft < 0 || err != nil {
			return true
		}
		for _, thread := range threads {
			call, err := Read(tasks + thread.Name() + "/syscall")
			if err != nil || strings.HasPrefix(call, strconv.Itoa(unix.SYS_FLOCK)+" ") {
				return true
			}
			if descendants {
				children, err := Read(tasks + thread.Name() + "/children")
				if err != nil {
					return true
				}
				pids = append(pids, strings.Fields(children)...)
			}
		}
	}
	return false
}
