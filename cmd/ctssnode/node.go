package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/node"
	"example.com/ctssnode/internal/cli/target"
)

func nodeCommand() *cli.Command {
	spec := target.Spec{Notice: warn}
	return &cli.Command{
		Name:      "node",
		Usage:     "take part in a region through standard input and output",
		UsageText: "ctssnode node [options] FILE",
		Description: `It reads a request a line, and answers each with a JSON object on a line. If FILE
is missing or empty, the first request decides its kind.

  ctss      label VALUE       {"slot":0}
            scan              {"order":[{"slot":1,"value":"a"},{"slot":0,"value":"b"}]}
  register  write VALUE       {"slot":0}
            read              {"value":"a"}, or {"value":null} if never written
            propose VALUE     {"value":"a"}, the decided value
            cas OLD NEW       {"swapped":true}; OLD ends at the first space
            add [N]           {"value":"7"}
  lock      lock [WEIGHT]     {"locked":true,"abandoned":false}
            trylock [WEIGHT]  the same, or {"locked":false}
            unlock            {"locked":false}

WEIGHT is shared, exclusive or a number of permits. propose, cas and add need the
algorithm consensus, and create a register with it. label64, write64, propose64 and
cas64 take base64, and bytes that are not UTF-8 come back as "value_base64". A bad
request gets {"error":"..."}, and the node goes on.

Examples:
  # Take a label and see the order
  printf 'label hello\nscan\n' | ctssnode node events.ctss`,
		Flags: append([]cli.Flag{limitFlag(&spec), maxValueFlag(&spec)}, creationFlags(&spec, mrmw.Algorithms())...),
		Action: onFile(func(_ *cli.Context, path string) error {
			spec.Path = path
			child.QuitQuietly()
			return node.Serve(spec, os.Stdin, os.Stdout)
		}),
	}
}
