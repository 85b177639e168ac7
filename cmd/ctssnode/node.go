package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/node"
	"example.com/ctssnode/internal/cli/node/service"
	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/internal/cli/target"
)

func nodeCommand() *cli.Command {
	spec := target.Spec{Notice: warn}
	var asJSON bool
	return &cli.Command{
		Name:  "node",
		Usage: "take part in a region through standard input and output",
		UsageText: `ctssnode node [options] FILE
ctssnode node --json`,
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

With --json the requests are JSON objects too, and each names its file. That adds
time-outs, cancelling, waiting for a new value and, over a Unix socket, holds that
outlast the node. The manual's page protocol.md describes them.

Examples:
  # Take a label and see the order
  printf 'label hello\nscan\n' | ctssnode node events.ctss`,
		Flags: append([]cli.Flag{
			&cli.BoolFlag{Name: "json", Destination: &asJSON, Usage: "take JSON requests, for any number of files"},
			limitFlag(&spec), maxValueFlag(&spec),
		}, creationFlags(&spec, mrmw.Algorithms())...),
		Action: func(c *cli.Context) error {
			if !asJSON {
				return onFile(func(_ *cli.Context, path string) error {
					spec.Path = path
					child.QuitQuietly()
					return node.Serve(spec, os.Stdin, os.Stdout)
				})(c)
			} else if c.Args().Present() || c.NumFlags() > 1 {
				return misuse(c, "--json takes no FILE and no other option; put them in each request")
			}
			child.QuitQuietly()
			return service.Serve(func(path string) (status.Report, error) { return regionOrLine(path)() })
		},
	}
}
