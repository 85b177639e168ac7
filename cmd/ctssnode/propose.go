package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/target"
)

func proposeCommand() *cli.Command {
	w := writer{Spec: target.Spec{Notice: hint}}
	return &cli.Command{
		Name:      "propose",
		Usage:     "agree on a register's first value, and print it",
		UsageText: "ctssnode propose [options] FILE [[--] VALUE]",
		Description: `It writes VALUE only if the register was never written, and prints the decided
value as get does. So all who propose print the same. Without VALUE it proposes the
bytes of standard input. A missing or empty FILE is created with the algorithm
consensus, and a register with another is refused with status 65.

Examples:
  # Elect a leader, by a name that is unique among containers too
  me=$(cat /proc/sys/kernel/random/uuid)
  [ "$(ctssnode propose /dev/shm/election "$me")" = "$me" ] && ./migrate`,
		Flags: w.flags([]string{mrmw.Consensus}),
		Action: func(c *cli.Context) (err error) {
			operand, err := w.operands(c, "VALUE")
			if err != nil {
				return err
			}
			if w.Spec, err = w.ForConsensus(); err != nil {
				return err
			}
			value, err := w.value(operand)
			if err != nil {
				return err
			}
			if err := w.change("propose to", func(r *mrmw.Register) (err error) {
				value, err = r.Propose(context.Background(), value)
				return err
			}); err != nil {
				return err
			}
			return printValue(string(value))
		},
	}
}
