package status

import (
	"fmt"

	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/proc"
)

// Ancestor names one that holds a lock. If it is this process, the ancestor is known only by
// what it has left.
func Ancestor(pid int) string {
	if pid == proc.Pid {
		return "its own ancestor, known by an inherited descriptor"
	}
	return "its own ancestor, " + Process(pid)
}

// Process names a process in a message, with the start of its command line.
func Process(pid int) string {
	const most = 60
	command := []rune(text.Command(proc.Arguments(pid)))
	if len(command) > most {
		command = append(command[:most], []rune("...")...)
	}
	return fmt.Sprintf("pid %d (%s)", pid, string(command))
}
