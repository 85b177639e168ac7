package main

import (
	"github.com/urfave/cli/v2"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/decimal"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/target"
)

func addCommand() *cli.Command {
	w := writer{Spec: target.Spec{Notice: hint}}
	return &cli.Command{
		Name:      "add",
		Usage:     "add to the number in a register, and print the result",
		UsageText: "ctssnode add [options] FILE [[--] N]",
		Description: `It adds N, by default 1, in one atomic step. N may be negative. A register that was
never written counts as 0. A value that is no decimal integer, and a result beyond
64 bits, are refused with status 65 and change nothing. A missing or empty FILE is
created with the algorithm consensus, and a register with another is refused too.

Examples:
  # Take a number that no one else gets
  job=$(ctssnode add /dev/shm/jobs)
  # Start a counter at 30000, unless it has a value
  ctssnode propose /dev/shm/ports 30000
  # Count down
  ctssnode add /dev/shm/stock -3`,
		Flags: w.flags([]string{mrmw.Consensus}),
		Action: func(c *cli.Context) (err error) {
			operand, err := w.operands(c, "N")
			if err != nil {
				return err
			}
			n := int64(1)
			if operand != nil {
				if n, err = decimal.Parse(*operand); err != nil {
					return misuse(c, "%v; give N such as 5 or -1, and put options before FILE", err)
				}
			}
			if w.Spec, err = w.ForConsensus(); err != nil {
				return err
			}
			var total []byte
			if err := w.change("add to", func(r *mrmw.Register) (err error) {
				total, err = decimal.Add(r, n)
				return err
			}); err != nil {
				return err
			}
			return stdio.Print(string(total) + "\n")
		},
	}
}
