package proc

import (
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// MayBeInFlock reports false if no thread of a process is inside flock(2). That is quicker
// to find out than what /proc/locks says. It is true of a process that is hard to look into.
func MayBeInFlock(pid int) bool {
	const mostThreads = 16
	tasks := "/proc/" + strconv.Itoa(pid) + "/task/"
	threads, _ := os.ReadDir(tasks)
	if len(threads) > mostThreads {
		return true
	}
	for _, thread := range threads {
		call, err := Read(tasks + thread.Name() + "/syscall")
		if err != nil || strings.HasPrefix(call, strconv.Itoa(unix.SYS_FLOCK)+" ") {
			return true
		}
	}
	return false
}
