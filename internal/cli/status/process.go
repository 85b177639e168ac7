package status

import (
	"fmt"

	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/proc"
)

// Process names a process in a message, with the start of its command line.
func Process(pid int) string {
	const most = 60
	command := []rune(text.Command(proc.Arguments(pid)))
	if len(command) > most {
		command = append(command[:most], []rune("...")...)
	}
	return fmt.Sprintf("pid %d (%s)", pid, string(command))
}
