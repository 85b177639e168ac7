package main

import (
	"github.com/urfave/cli/v2"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/layout"
)

func initCommand() *cli.Command {
	spec := target.Spec{Notice: warn}
	var kind string
	return &cli.Command{
		Name:      "init",
		Usage:     "create a region, so that other commands need no options",
		UsageText: "ctssnode init --kind KIND [options] FILE",
		Description: `A region that is already there is left as it is, and is an error only if it
contradicts an option.

Examples:
  # A lock with four permits that a group shares
  ctssnode init --kind lock --limit 4 --mode 660 gpu.lock
  # A register for values of up to a megabyte
  ctssnode init --kind register --max-value 1M /dev/shm/frame`,
		Flags: append([]cli.Flag{
			kindFlag(&kind, "`KIND` is lock, register or ctss"),
			limitFlag(&spec),
			permitsFlag(&spec),
			maxValueFlag(&spec),
		}, creationFlags(&spec, mrmw.Algorithms())...),
		Action: onFile(func(c *cli.Context, path string) error {
			if kind == "" {
				return misuse(c, "--kind is missing: give lock, register or ctss")
			}
			if err := checkPermits(c, spec); err != nil {
				return err
			}
			spec.Path = path
			return spec.Create(layout.Kind(kind))
		}),
	}
}
