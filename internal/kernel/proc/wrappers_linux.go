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

// passesDescriptor reports whether a process is a flock that locks a descriptor of its caller's
// for a command.
func passesDescriptor(pid int) bool {
	return slices.ContainsFunc(flockArguments(pid), func(arg string) bool { return arg == "--fd" || strings.HasPrefix(arg, "--fd=") })
}

// A naming says which file a flock(1) was asked to lock.
type naming int

const (
	unknown naming = iota
	thisFile
	twin
	otherFile
)

// namedBy has to guess that the process's working folder is this one's. So a name that leads
// elsewhere counts as another file's only if it ends differently too.
func (f File) namedBy(pid int) naming {
	args := flockArguments(pid)
	operand := slices.IndexFunc(args, func(arg string) bool {
		_, err := strconv.ParseFloat(arg, 64) // all that its options take
		return err != nil && !strings.HasPrefix(arg, "-") || f.isAt(arg)
	})
	if operand < 0 || passesDescriptor(pid) {
		return unknown
	}
	var st unix.Stat_t
	switch found := unix.Stat(args[operand], &st) == nil; {
	case found && IDOf(&st) == f.id:
		return thisFile
	case found && st.Ino == f.id.Inode && f.mayHaveTwins():
		return twin
	case found && filepath.Base(args[operand]) != f.base():
		return otherFile
	}
	return unknown
}

func (f File) isAt(path string) bool {
	var st unix.Stat_t
	return unix.Stat(path, &st) == nil && IDOf(&st) == f.id
}
