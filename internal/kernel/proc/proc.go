// Package proc reads what /proc says about processes and their locks. Without /proc,
// or with that of another pid namespace, it knows little or nothing.
package proc

import (
	"bytes"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Pid is os.Getpid without the system call.
var Pid = os.Getpid()

// FirstParent is the process that started this one. Another takes its place if it ends.
var FirstParent = os.Getppid()

// OwnCommand returns this process's command line, for display.
var OwnCommand = sync.OnceValue(func() string { return strings.Join(os.Args, " ") })

// FirstNamespace identifies the pid namespace that the machine started with, and that all others
// descend from. The kernel calls it PROC_PID_INIT_INO.
const FirstNamespace = 4026531836

var ownNamespace = sync.OnceValue(func() bool {
	self, _ := os.Readlink("/proc/self")
	return self == strconv.Itoa(os.Getpid())
})

// stat returns zeros for a process that it cannot find.
func stat(pid int) (state byte, parent int) {
	if !ownNamespace() {
		return 0, 0
	}
	line, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	return parseStat(line)
}

// parseStat starts from the last parenthesis, as the name before it is any text.
func parseStat(line []byte) (state byte, parent int) {
	fields := strings.Fields(string(line[bytes.LastIndexByte(line, ')')+1:]))
	if len(fields) < 2 {
		return 0, 0
	}
	parent, _ = strconv.Atoi(fields[1])
	return fields[0][0], parent
}

// Stopped reports whether a process is stopped, or has ended under a parent that
// is. Either way, what it holds stays held.
func Stopped(pid int) bool {
	state, parent := stat(pid)
	if state == 'Z' {
		state, _ = stat(parent)
	}
	return state == 'T' || state == 't'
}

// DetachedName is the first argument of a background job's process. Any user can see it.
const DetachedName = "background: ctssnode"

// IsDetached reports whether a process is a background job's.
func IsDetached(pid int) bool {
	arguments := os.Args
	if pid != os.Getpid() {
		arguments = Arguments(pid)
	}
	return len(arguments) > 0 && arguments[0] == DetachedName
}

// Lineage returns this process's pid, its parent's, and so on. It ends at a background
// job, since no one above that waits for it or holds anything on its behalf.
func Lineage() []int { return lineage(os.Getpid(), os.Getppid()) }

// LineageOf is [Lineage] for any process.
func LineageOf(pid int) []int {
	_, parent := stat(pid)
	return lineage(pid, parent)
}

func lineage(first, parent int) []int {
	pids := []int{first}
	for pid := parent; pid > 0 && !slices.Contains(pids, pid) && !IsDetached(pids[len(pids)-1]); _, pid = stat(pid) {
		pids = append(pids, pid)
	}
	return pids
}

// Running reports whether a process exists and has not ended.
func Running(pid int) bool {
	state, _ := stat(pid)
	return state != 0 && state != 'Z' && state != 'X'
}

// Arguments returns a process's command line, or none if it has ended.
func Arguments(pid int) []string {
	line, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/cmdline")
	if len(line) == 0 || !ownNamespace() {
		return nil
	}
	return strings.Split(strings.TrimSuffix(string(line), "\x00"), "\x00")
}

// all lists the processes.
func all() (pids []int) {
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil && ownNamespace() {
			pids = append(pids, pid)
		}
	}
	slices.Sort(pids)
	return pids
}
