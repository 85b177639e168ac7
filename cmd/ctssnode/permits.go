package main

import (
	"github.com/urfave/cli/v2"

	"example.com/ctssnode/internal/cli/permit"
	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/target"
)

func permitsCommand() *cli.Command {
	spec := target.Spec{Notice: warn}
	var pause, resume bool
	limit := limitFlag(&spec)
	limit.Usage, limit.DefaultText = "change the number of permits to `L`, up to 4096", ""
	return &cli.Command{
		Name:  "permits",
		Usage: "print a lock's permits, or change them while it is in use",
		UsageText: `ctssnode permits FILE
ctssnode permits [--pause | --resume] FILE [LIST | --limit L]`,
		Description: `It prints the permits between commas. On standard error it says if the lock is
paused, if a waiter no longer fits, and who still has a removed permit.

No waiter loses its place in a change, and a holder keeps what it has. The options
that created the lock still work, and stand for its current permits. Releases
without this command refuse a changed lock.

Examples:
  # Take GPU 2 out of the queue's hands
  ctssnode permits gpu.lock 0,1,3..7
  # Run more jobs at once for the night
  ctssnode permits --limit 16 q.lock
  # Let the running jobs end, and start no more
  ctssnode permits --pause q.lock`,
		Flags: []cli.Flag{
			limit,
			&cli.BoolFlag{Name: "pause", Destination: &pause, Usage: "admit no one until --resume"},
			&cli.BoolFlag{Name: "resume", Destination: &resume, Usage: "admit again"},
			filesystemFlag(&spec),
		},
		Action: func(c *cli.Context) (err error) {
			var list []string
			if spec.Path, list, err = fileOperand(c); err != nil {
				return err
			}
			switch {
			case pause && resume:
				return misuse(c, "--pause cannot go with --resume")
			case len(list) > 1:
				return misuse(c, "LIST is one argument; put commas between the names, as in 2,5,7")
			case len(list) == 1:
				if spec.Names, err = permit.Parse(list[0]); err != nil {
					return misuse(c, "%v", err)
				} else if spec.Limit != 0 {
					return misuse(c, "LIST cannot go with --limit; its length is the limit")
				}
			}
			var paused *bool
			if pause || resume {
				paused = &pause
			}
			s, err := spec.Resize(paused)
			if err != nil {
				return err
			}
			report := status.OfLock(s)
			err = stdio.Print(report.AllPermits().String() + "\n")
			for _, remark := range report.Remarks() {
				warn(remark)
			}
			return err
		},
	}
}
