package flock

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/getopt"
	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/fairflock"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/signals"
	"example.com/ctssnode/internal/kernel/sys"
)

const cannotCreate exit.Status = 73

// Run takes the lock and runs the command, if there is one. It prints its own
// messages, so it returns nil or an exit.Status.
func (c *Call) Run(operands []string) error {
	if c.command != nil && !c.onDescriptor { // -c came before FILE
		return misspelling(&getopt.Error{Problem: getopt.Unknown, Option: c.command[0]})
	}
	if err := c.setOperands(operands); err != nil {
		return fail(exit.Usage, "%v", err)
	}
	// These end a C program. Go would ignore them, or print its stacks.
	for _, sig := range [...]unix.Signal{unix.SIGQUIT, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM} {
		signals.Swap(sig, &signals.Action{})
	}
	lock := &fairflock.Lock{Mode: c.mode, Scope: c.scope}
	if err := c.open(lock); err != nil {
		return err
	}
	began := time.Now()
	if err := c.take(lock); err != nil {
		return err
	}
	if !c.verbose {
		return c.runCommand(lock)
	}
	// As with C's buffered output, these lines follow the command's in a file or pipe.
	report := bufio.NewWriter(os.Stdout)
	defer report.Flush()
	fmt.Fprint(report, message("getting lock took %.6f seconds", time.Since(began).Seconds()))
	if c.command != nil {
		fmt.Fprint(report, message("executing %s", c.command[0]))
	}
	if c.noFork || stdio.IsTerminal(os.Stdout) {
		report.Flush()
	}
	return c.runCommand(lock)
}

func (c *Call) open(lock *fairflock.Lock) error {
	if c.onDescriptor && !child.Inherited(c.descriptor) {
		return c.failToLock(unix.EBADF)
	} else if c.onDescriptor {
		return c.failToLock(lock.Inherit(c.descriptor))
	}
	err := lock.Open(c.path)
	status := exit.CannotOpen
	switch err {
	case nil:
		return nil
	case unix.ENOMEM, unix.EMFILE, unix.ENFILE:
		status = exit.System
	case unix.EROFS, unix.ENOSPC:
		status = cannotCreate
	}
	return fail(status, "cannot open lock file %s: %s", c.path, reason(err))
}

func (c *Call) take(lock *fairflock.Lock) error {
	if c.timeout < 0 {
		return fail(exit.System, "cannot set up timer: %s", reason(unix.EINVAL))
	}
	a := &fairflock.Attempt{Lock: lock, Caller: caller}
	if c.verbose {
		a.Unordered = func(err error) { warn("locking without order: %v", err) }
	}
	taken, err := a.Try()
	if taken || err != nil {
		return c.failToLock(err)
	}
	if c.nonblocking || c.timed && c.timeout == 0 {
		return c.conflict("failed to get lock")
	}
	ctx := context.Background()
	if c.timed {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.timeout)
		defer cancel()
	}
	if err = wait(ctx, a); err == context.DeadlineExceeded {
		return c.conflict("timeout while waiting to get lock")
	}
	return c.failToLock(err)
}

func caller() fairflock.Caller {
	return fairflock.Caller{Pid: os.Getpid(), Command: text.Command(os.Args)}
}

// wait gives up its place at Ctrl-Z, and on resuming starts again.
func wait(ctx context.Context, a *fairflock.Attempt) error {
	defer child.StopCatching()
	defer proc.AwaitSuspicion(a.Suspect, warnOfAncestor)()
	return child.Await(ctx, func(ctx context.Context, resumed bool) error {
		if resumed {
			if taken, err := a.Try(); taken || err != nil {
				return err
			}
		}
		return a.Wait(ctx)
	}, nil)
}

func warnOfAncestor(pid int) {
	const remedy = "if that waits for this command, drop the inner flock"
	if pid == 0 {
		warn("waiting for a holder that cannot be seen, and may be an ancestor; %s", remedy)
	} else {
		warn("waiting for %s; %s", status.Ancestor(pid), remedy)
	}
}

func (c *Call) conflict(why string) error {
	if c.verbose {
		warn("%s", why)
	}
	return exit.Status(c.conflictCode)
}

func (c *Call) failToLock(err error) error {
	status := exit.BadData
	switch err {
	case nil:
		return nil
	case unix.ENOLCK, unix.ENOMEM:
		status = exit.System
	}
	if c.onDescriptor {
		return fail(status, "%d: %s", c.descriptor, reason(err))
	}
	return fail(status, "%s: %s", c.path, reason(err))
}

func (c *Call) runCommand(lock *fairflock.Lock) (err error) {
	if c.command == nil {
		return nil
	}
	status, command := exit.OK, child.Command{Args: c.command}
	if c.closeFirst {
		if err := withhold(lock); err != nil {
			return fail(exit.System, "cannot close descriptor %d: %s", c.descriptor, reason(err))
		}
		// So that a ctssnode lock in the command sees that the flock is held for it.
		command.Started = func(int) { _, _ = unix.FcntlInt(uintptr(lock.FD), unix.F_SETFD, 0) }
	}
	if c.noFork {
		err = child.Exec(command)
	} else if status, err = child.RunPlain(command); err == nil {
		return status
	}
	switch {
	case errors.Is(err, unix.EAGAIN):
		return fail(exit.System, "fork failed: %s", reason(err))
	case errors.Is(err, unix.ENOMEM):
		status = exit.System
	default:
		status = exit.Of(err)
	}
	return fail(status, "failed to execute %s: %s", c.command[0], reason(err))
}

// withhold keeps the descriptor from commands. They always get the three standard
// ones, so if it is one of those it moves, and /dev/null takes its place.
func withhold(lock *fairflock.Lock) error {
	if lock.FD > unix.Stderr {
		unix.CloseOnExec(lock.FD)
		return nil
	}
	null, err := unix.Open(os.DevNull, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(null)
	standard := lock.FD
	if lock.FD, err = sys.Dup(standard); err != nil {
		return err
	}
	return unix.Dup3(null, standard, 0)
}
