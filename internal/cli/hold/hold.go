// Package hold is the commands' side of a [mutex.Hold]. It leaves the line at
// Ctrl-Z, says whom it waits for, and runs a command or serves a descriptor.
package hold

import (
	"os"
	"slices"
	"strings"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/permit"
)

const abandonedVariable = "CTSS_ABANDONED"

// A Hold is the lock, held on some Terms.
type Hold struct {
	*mutex.Hold
	// Names has the permits. A shared holder has none, nor has the holder of a plain
	// mutex that no one gave a limit.
	Names permit.List
	terms Terms
}

// Name takes the hold's permits, and sets Names. A caller that gave a limit expects a number
// even from a plain mutex.
func (h *Hold) Name(expected bool) error {
	names, err := h.PermitNames()
	if names == nil && err == nil && expected {
		_, err = h.Permits() // for status to show
		names = []string{"0"}
	}
	h.Names = permit.Of(names)
	return err
}

// Decline lets go of a lock that was not used, so the notice stays as it was.
func (h *Hold) Decline() {
	if h.Abandoned() {
		_ = h.Abandon() // the lock is free in any case
	} else {
		_ = h.Release()
	}
}

func (h *Hold) describe(pid int, command string) {
	_ = h.Describe(pid, h.Names.Mention(command)) // damage shows at release
}

// Run runs a command, which inherits the lock, and then lets go. After an
// interrupted command it does not: the caller exits, and whatever is left of the
// job keeps the lock.
func (h *Hold) Run(args []string, abandonOnFailure bool) (child.Result, error) {
	files, err := h.Files()
	if err != nil {
		h.Decline()
		return child.Result{}, exit.System.Wrap(err)
	}
	job := h.terms.Job
	if job != nil {
		job.Starting(h.Names.String())
	}
	started := 0
	result, err := child.Run(child.Command{Args: args, Env: h.environment(os.Environ()), Inherit: files,
		Started: func(pid int) {
			started = pid
			h.YieldFlockTo(pid)
			if h.describe(pid, h.terms.Command); job != nil {
				job.Placed()
			}
		}})
	if job != nil && err == nil {
		job.Ended(result.Status)
	}
	end := h.Release
	switch {
	case started == 0:
		h.Decline()
		return result, err
	case result.Interrupted || err != nil:
		h.describe(started, args[0]) // the arguments may have a secret in them
		return result, err
	case abandonOnFailure && result.Status != exit.OK:
		end = h.Abandon
	}
	if err := end(); err != nil {
		h.terms.Notice(err.Error()) // the command did run alone, so its status stands
	}
	return result, nil
}

// environment replaces what an outer lock may have set.
func (h *Hold) environment(env []string) []string {
	env = slices.DeleteFunc(env, func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return name == abandonedVariable || name == permit.Variable
	})
	if h.Abandoned() {
		env = append(env, abandonedVariable+"=1")
	}
	if h.Names != nil {
		env = append(env, permit.Variable+"="+h.Names.String())
	}
	return env
}
