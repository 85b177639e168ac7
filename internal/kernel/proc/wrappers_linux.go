package proc

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// This file recognizes the programs that hold a flock only for their commands, by what any
// user may read of a process.

// program returns the name that a process was started by, and its arguments. The name is
// empty unless the kernel's agrees, which that of a script or of "exec -a" does not.
func program(pid int) (name string, args []string) {
	const kernelKeeps = 15 // bytes of the name
	if args = Arguments(pid); args == nil {
		return "", nil
	}
	name = filepath.Base(args[0])
	if comm, _ := Read("/proc/" + strconv.Itoa(pid) + "/comm"); comm != name[:min(len(name), kernelKeeps)]+"\n" {
		return "", nil
	}
	return name, args[1:]
}

// flockArguments returns none unless a process is flock(1), or a program that stands in for it.
func flockArguments(pid int) []string {
	switch name, args := program(pid); {
	case name == "flock":
		return args
	case (name == "busybox" || strings.HasPrefix(name, "ctssnode")) && len(args) > 0 && args[0] == "flock":
		return args[1:]
	}
	return nil
}

func isFlock(pid int) bool { return len(flockArguments(pid)) > 0 }

// changesUser reports whether a process is sudo or its kin. They take no flock, so one that
// is listed as theirs came to them across exec, as from "flock -F".
func changesUser(pid int) bool {
	name, _ := program(pid)
	return slices.Contains([]string{"sudo", "su", "runuser", "doas"}, name)
}

// A naming says which file a flock(1) was asked to lock.
type naming int

const (
	neither naming = iota
	thisFile
	twin
)

// namedBy has to guess that the process's working folder is this one's.
func (f File) namedBy(pid int) naming {
	if !f.mayHaveTwins() {
		return neither
	}
	args := flockArguments(pid)
	operand := slices.IndexFunc(args, func(arg string) bool {
		_, err := strconv.ParseFloat(arg, 64) // all that its options take
		return err != nil && !strings.HasPrefix(arg, "-")
	})
	var st unix.Stat_t
	switch {
	case operand < 0 || unix.Stat(args[operand], &st) != nil || st.Ino != f.id.Inode:
		return neither
	case IDOf(&st) == f.id:
		return thisFile
	}
	return twin
}
