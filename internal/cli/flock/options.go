package flock

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/getopt"
	"example.com/ctssnode/internal/cli/option"
	"example.com/ctssnode/internal/kernel/fairflock"
)

// Flags returns util-linux's options, in the order in which its messages list them.
func (c *Call) Flags(version func() string) []cli.Flag {
	return []cli.Flag{
		option.Store(cli.BoolFlag{Name: "shared", Aliases: []string{"s"},
			Usage: "share the lock with other shared callers"}, &c.mode, fairflock.Shared),
		option.Store(cli.BoolFlag{Name: "exclusive", Aliases: []string{"x", "e"},
			Usage: "hold the lock alone (the default)"}, &c.mode, fairflock.Exclusive),
		option.Store(cli.BoolFlag{Name: "unlock", Aliases: []string{"u"},
			Usage: "release the lock of a descriptor"}, &c.mode, fairflock.Unlock),
		&cli.BoolFlag{Name: "nonblocking", Aliases: []string{"n", "nb"}, Destination: &c.nonblocking,
			Usage: "fail if that takes a wait, or overtakes a waiter"},
		&cli.GenericFlag{Name: "timeout", Aliases: []string{"w", "wait"}, Value: option.Func(c.setTimeout),
			Usage: "fail after waiting `SECS` seconds"},
		&cli.GenericFlag{Name: "conflict-exit-code", Aliases: []string{"E"}, Value: option.Func(c.setConflictCode),
			Usage: "exit with `CODE`, not 1, when -n or -w fails"},
		&cli.BoolFlag{Name: "close", Aliases: []string{"o"}, Destination: &c.closeFirst,
			Usage: "keep the locked descriptor from the command"},
		&cli.BoolFlag{Name: "no-fork", Aliases: []string{"F"}, Destination: &c.noFork,
			Usage: "become the command instead of starting it"},
		&cli.BoolFlag{Name: "verbose", Destination: &c.verbose,
			Usage: "say how long it took, why it failed, and if there is no line"},
		&cli.BoolFlag{Name: "fcntl", Destination: &c.scope.Fcntl,
			Usage: "take an open file description lock, not a flock(2) one"},
		&cli.GenericFlag{Name: "start", Value: c.bound(&c.scope.Start, "invalid as start offset"),
			Usage: "lock from byte `OFFSET` on; implies --fcntl"},
		&cli.GenericFlag{Name: "length", Value: c.bound(&c.scope.Length, "invalid as length of lock range"),
			Usage: "lock only this many `BYTES`; implies --fcntl"},
		&cli.GenericFlag{Name: "fd", Value: option.Func(c.setDescriptor),
			Usage: "lock the open descriptor `N`, in place of FILE"},
		c.scriptFlag("-c"),
		c.scriptFlag("--command"),
		option.Do(cli.BoolFlag{Name: "version", Aliases: []string{"V"}, Usage: "show the version"}, func() error {
			fmt.Printf("flock from ctssnode %s, for the command line of util-linux 2.42\n", version())
			return exit.OK
		}),
	}
}

// scriptFlag is for -c after --fd, where no FILE has ended the options.
func (c *Call) scriptFlag(spelling string) cli.Flag {
	return &cli.GenericFlag{Name: strings.TrimLeft(spelling, "-"), Hidden: true,
		Value: option.Func(func(script string) error { c.command = []string{spelling, script}; return nil })}
}

func (c *Call) setDescriptor(value string) (err error) {
	c.onDescriptor = true
	c.descriptor, err = parseInt(value)
	return badNumber("bad file descriptor", value, err)
}

func (c *Call) setTimeout(value string) (err error) {
	c.timed = true
	c.timeout, err = parseTimeout(value)
	return badNumber("invalid timeout value", value, err)
}

func (c *Call) setConflictCode(value string) (err error) {
	c.conflictCode, err = parseInt(value)
	if err == nil && (c.conflictCode < 0 || c.conflictCode > 255) {
		return complaint("exit code out of range (expected 0 to 255)")
	}
	return badNumber("invalid exit code", value, err)
}

func (c *Call) bound(to *int64, what string) *option.Value {
	return option.Func(func(value string) (err error) {
		c.scope.Fcntl = true
		if *to, err = parseSize(value); err != nil {
			return complaint(what + ": '" + value + "': " + reason(err))
		}
		return nil
	})
}

// A complaint is the whole message about a wrong argument.
type complaint string

func (c complaint) Error() string { return string(c) }

func badNumber(what, value string, err error) error {
	switch err {
	case nil:
		return nil
	case errRange:
		return complaint(what + ": '" + value + "': " + reason(err))
	}
	return complaint(what + ": '" + value + "'")
}

// OnUsageError prints util-linux's message for a wrong option, and returns the
// status to end with.
func OnUsageError(c *cli.Context, err error, _ bool) error {
	wrong, misspelt := errors.AsType[*getopt.Error](err)
	if !misspelt {
		err = cmp.Or(option.Refusal(c.Command.Flags), err)
		if status, ok := err.(exit.Status); ok {
			return status
		}
		return fail(exit.Usage, "%v", cmp.Or(errors.Unwrap(err), err))
	}
	return misspelling(wrong)
}

func misspelling(wrong *getopt.Error) error {
	long, letter := strings.HasPrefix(wrong.Option, "--"), wrong.Option[1:]
	switch {
	case wrong.Option == "-?":
		return tryHelp("")
	case wrong.Problem == getopt.Ambiguous:
		return tryHelp("option '%s' is ambiguous; possibilities: '%s'",
			wrong.Option, strings.Join(wrong.Candidates, "' '"))
	case wrong.Problem == getopt.UnwantedValue:
		return tryHelp("option '%s' doesn't allow an argument", wrong.Option)
	case wrong.Problem == getopt.MissingValue && long:
		return tryHelp("option '%s' requires an argument", wrong.Option)
	case wrong.Problem == getopt.MissingValue:
		return tryHelp("option requires an argument -- '%s'", letter)
	case long:
		return tryHelp("unrecognized option '%s'", wrong.Option)
	}
	return tryHelp("invalid option -- '%s'", letter)
}

// NoArguments prints util-linux's message for an empty command line, and returns
// the status to end with.
func NoArguments() error { return tryHelp("not enough arguments") }

func tryHelp(format string, args ...any) error {
	if format != "" {
		warn(format, args...)
	}
	fmt.Fprintln(os.Stderr, "Try 'flock --help' for more information.")
	return exit.Usage
}

func (c *Call) setOperands(operands []string) error {
	switch {
	case c.noFork && c.closeFirst:
		return complaint("the --no-fork and --close options are incompatible")
	case c.onDescriptor:
		c.command = append(c.command, operands...)
	case len(operands) == 0:
		return complaint("requires file descriptor, file or directory")
	case len(operands) == 1:
		return c.setDescriptor(operands[0])
	default:
		c.path, c.command = operands[0], operands[1:]
	}
	if len(c.command) > 0 && (c.command[0] == "-c" || c.command[0] == "--command") {
		if len(c.command) != 2 {
			return complaint(c.command[0] + " requires exactly one command argument")
		}
		c.command = child.Shell(c.command[1])
	}
	return nil
}
