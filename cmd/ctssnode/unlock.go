package main

import (
	"github.com/urfave/cli/v2"

	"example.com/ctssnode/internal/cli/hold"
)

func unlockCommand() *cli.Command {
	fd, abandon := noDescriptor, false
	return &cli.Command{
		Name:      "unlock",
		Usage:     "release the lock that lock --fd put on a descriptor",
		UsageText: "ctssnode unlock [options] --fd N",
		Description: `Closing the descriptor frees the lock too, but counts as a death: the next holder
is told that it was abandoned. The exit status is 1 if the descriptor holds no lock.

Examples:
  # End a locked section of a script
  ctssnode unlock --fd 9 9<&9`,
		Flags: []cli.Flag{
			descriptorFlag(&fd),
			&cli.BoolFlag{Name: "abandon", Destination: &abandon, Usage: "tell the next holder that the work is not whole"},
		},
		Action: func(c *cli.Context) error {
			if c.Args().Present() {
				return misuse(c, "unexpected argument %q; only the descriptor that took a lock can release it", c.Args().First())
			} else if fd == noDescriptor {
				return misuse(c, "--fd N is missing")
			}
			return hold.Unlock(fd, abandon, warn)
		},
	}
}
