// Package child runs a command on a caller's behalf, so that the process in
// between shows as little as it can: the command gets the caller's descriptors,
// process group and ignored signals, and each signal that is meant for it, once.
//
// Signals belong to the whole process, so it runs one command at a time.
package child

import (
	"cmp"
	"os"
	"syscall"

	"example.com/ctssnode/internal/cli/exit"
)

const systemShell = "/bin/sh"

// A Command is a program to run. It is looked up as execvp(3) does, so a file
// that the kernel cannot run is taken for a shell script.
type Command struct {
	Args    []string
	Env     []string      // nil for this process's own
	Inherit []*os.File    // the command gets a copy of each, numbered 10 or higher
	Started func(pid int) // if not nil, called once the command runs
}

// Shell returns the arguments that run a script with the user's shell.
func Shell(script string) []string {
	return []string{cmp.Or(os.Getenv("SHELL"), systemShell), "-c", script}
}

func (c Command) env() []string {
	if c.Env == nil {
		return os.Environ()
	}
	return c.Env
}

// A Result says how a command ended.
type Result struct {
	Status exit.Status // 128+n after signal n
	// Interrupted says that parts of the job may still run: a signal ended the
	// command, or its status reports one. So does a request to end that reached this
	// process, unless the command then succeeded and left no process behind.
	Interrupted bool

	keyboard bool // Ctrl-C ended it
}

// Exit returns the status for this process to end with. After Ctrl-C it dies
// of SIGINT instead, without which a shell would go on with its script.
func (r Result) Exit() exit.Status {
	if r.keyboard {
		Raise(syscall.SIGINT)
	}
	return r.Status
}
