package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/flock"
	"example.com/ctssnode/internal/cli/getopt"
	"example.com/ctssnode/internal/cli/hold"
	"example.com/ctssnode/internal/cli/jobs"
	"example.com/ctssnode/internal/cli/option"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/layout"
)

type lockArgs struct {
	hold.Terms
	nonblock         bool
	permits          int // from --weight
	busyStatus       int
	fd               int // or noDescriptor
	json             bool
	background       bool
	logOnly          bool
	abandonOnFailure bool
}

func lockCommand() *cli.Command {
	a := &lockArgs{Terms: hold.Terms{Weight: 1, Timeout: hold.Forever}, busyStatus: int(exit.Failure), fd: noDescriptor}
	a.Notice = warn
	return &cli.Command{
		Name:  "lock",
		Usage: "run a command under a first-come-first-served lock",
		UsageText: `ctssnode lock [options] FILE [--] COMMAND [ARG...]
ctssnode lock [options] FILE -c STRING
ctssnode lock [options] --fd N [FILE]`,
		Description: `FILE is created if it is missing or empty. Options end at FILE. The lock is held
until the command ends, even if ctssnode itself is killed. If the command is
interrupted, it is held until the command's children have ended too.

The command sees CTSS_ABANDONED=1 if an exclusive holder died, and with a limit
CTSS_PERMIT: a number from 0 to L-1, or a name, that no other holder has. The file
keeps its limit and names, and ctssnode permits changes them.

With --fd, the caller's descriptor holds the lock until ctssnode unlock --fd, and
the two variables are printed for eval.

The exit status is the command's, or 128+n after signal n. Otherwise it is 1 if the
lock is busy, 64 for wrong usage, 65 for a damaged or foreign file, 66 if FILE
cannot be opened, and 69 if the command cannot be run.

Examples:
  # One build at a time, in order of arrival
  ctssnode lock build.lock make
  # Skip this run if the last one is still going
  ctssnode lock -n -E 0 /tmp/backup.lock ./backup
  # Give each job one of four GPUs
  ctssnode lock --limit 4 gpu.lock -c 'CUDA_VISIBLE_DEVICES=$CTSS_PERMIT ./train'
  # Queue jobs in the order of a loop, and learn how they ended
  for f in *.wav; do ctssnode lock --background q.lock ./encode "$f"; done
  ctssnode wait q.lock
  # Lock a section of a script
  exec 9<>job.lock; vars=$(ctssnode lock --fd 9 9<&9) || exit; eval "$vars"
  # Read beside other readers, waiting at most 5 seconds
  ctssnode lock -s -w 5 data.lock cat data`,
		Flags:        append(a.flags(), creationFlags(&a.Spec, mutex.Algorithms())...),
		OnUsageError: onLockUsageError,
		Action:       a.run,
	}
}

func (a *lockArgs) flags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "nonblock", Aliases: []string{"n", "nonblocking", "nb"}, Destination: &a.nonblock,
			Usage: "fail if the lock is busy"},
		&cli.GenericFlag{Name: "timeout", Aliases: []string{"w", "wait"}, Value: option.Duration(&a.Timeout),
			Usage: "fail after waiting for `SECS`: 5, 0.5, 90s, 2m"},
		&cli.GenericFlag{Name: "conflict-exit-code", Aliases: []string{"E"}, Value: option.Int(&a.busyStatus, 0, 255),
			Usage: "exit with `CODE` after those failures", DefaultText: "1"},
		option.Store(cli.BoolFlag{Name: "shared", Aliases: []string{"s"},
			Usage: "share one permit with other shared holders"}, &a.Weight, hold.Shared),
		option.Store(cli.BoolFlag{Name: "exclusive", Aliases: []string{"x", "e"},
			Usage: "take all permits"}, &a.Weight, hold.Exclusive),
		&cli.GenericFlag{Name: "weight", Value: option.Int(&a.permits, 1, layout.MaxLimit),
			Usage: "take `W` permits", DefaultText: "1"},
		limitFlag(&a.Spec),
		permitsFlag(&a.Spec),
		&cli.BoolFlag{Name: "background", Destination: &a.background,
			Usage: "return once the request has its place, and print its pid"},
		&cli.BoolFlag{Name: "log", Destination: &a.logOnly, Usage: "with --background, send all output to the job's log alone"},
		&cli.BoolFlag{Name: "abandon-on-failure", Destination: &a.abandonOnFailure,
			Usage: "tell the next holder after any status but 0"},
		&cli.BoolFlag{Name: "sync", Destination: &a.Sync, Usage: "tell the next holder after a power cut too"},
		&cli.BoolFlag{Name: "no-flock", Destination: &a.NoFlock, Usage: "neither take flock(2) on FILE, nor wait for it"},
		descriptorFlag(&a.fd),
		&cli.BoolFlag{Name: "json", Destination: &a.json, Usage: "with --fd, print JSON"},
		&cli.BoolFlag{Name: "verbose", Destination: &a.Verbose, Usage: "say who is ahead, and how long the wait took"},
	}
}

// onLockUsageError does not call -c unknown when it is only out of place.
func onLockUsageError(c *cli.Context, err error, isSubcommand bool) error {
	if wrong, ok := errors.AsType[*getopt.Error](err); ok && (wrong.Option == "-c" || wrong.Option == "--command") {
		return misuse(c, "%s STRING must come after FILE", wrong.Option)
	}
	return onUsageError(c, err, isSubcommand)
}

func (a *lockArgs) run(c *cli.Context) error {
	args, err := a.complete(c)
	if err != nil {
		return err
	}
	if !a.background {
		return a.serve(args)
	}
	if job := jobs.Resume(a.logOnly); job != nil {
		a.Job, a.Notice = job, job.Notice
		return job.Exit(a.serve(args))
	}
	pid, err := jobs.Launch(jobs.Spec{Lock: a.Path, Args: args, Command: a.Command, LogOnly: a.logOnly, Notice: warn})
	if pid == 0 {
		return err
	}
	return stdio.Print(fmt.Sprintln(pid))
}

// serve takes the lock, and runs the command or hands the hold to the caller.
func (a *lockArgs) serve(args []string) error {
	held, err := a.Take(context.Background())
	switch {
	case err == mutex.ErrBusy:
		return exit.Status(a.busyStatus)
	case errors.Is(err, layout.ErrForeign):
		return fmt.Errorf("%w, or use ctssnode flock", err)
	case err != nil:
		return err
	case a.Descriptor != nil:
		return held.HandOver(a.json)
	}
	result, err := held.Run(args, a.abandonOnFailure)
	if err != nil {
		return err
	}
	return result.Exit()
}

// complete finishes the request, and returns the command.
func (a *lockArgs) complete(c *cli.Context) (args []string, err error) {
	if a.nonblock {
		a.Timeout = 0
	}
	if a.permits != 0 {
		if a.Weight != 1 {
			return nil, misuse(c, "--weight cannot go with --shared or --exclusive")
		}
		a.Weight = a.permits
	}
	if err := checkPermits(c, a.Spec); err != nil {
		return nil, err
	}
	switch {
	case a.logOnly && !a.background:
		return nil, misuse(c, "--log goes with --background")
	case a.fd != noDescriptor:
		return nil, a.completeForDescriptor(c)
	case a.json:
		return nil, misuse(c, "--json goes with --fd")
	}
	if a.Path, args, err = fileOperand(c); err != nil {
		return nil, err
	}
	if len(args) > 0 && (args[0] == "-c" || args[0] == "--command") {
		if len(args) != 2 {
			return nil, misuse(c, "%s takes exactly one argument, so quote the command", args[0])
		}
		a.Command = args[1]
		return child.Shell(args[1]), nil
	}
	if len(args) > 0 && args[0] == "--" {
		args = args[1:]
	} else if len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-' {
		return nil, misuse(c, "option %s must come before FILE", args[0])
	}
	if len(args) == 0 {
		return nil, misuse(c, "COMMAND is missing")
	}
	a.Command, a.LeaveFlock = text.Command(args), flock.Takes(args, a.Path)
	return args, nil
}

func (a *lockArgs) completeForDescriptor(c *cli.Context) (err error) {
	switch {
	case c.NArg() > 1:
		return misuse(c, "--fd takes no COMMAND; run it afterwards, and then ctssnode unlock --fd")
	case a.background:
		return misuse(c, "--background cannot go with --fd, whose caller must wait for the lock")
	}
	a.Path, a.Command = c.Args().First(), hold.Caller()
	a.Descriptor, err = hold.Descriptor(a.fd)
	return err
}
