package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/internal/cli/text"
)

func watchCommand() *cli.Command {
	var spec target.Spec
	var asJSON bool
	return &cli.Command{
		Name:      "watch",
		Usage:     "print a register's value, and then each new one",
		UsageText: "ctssnode watch [options] FILE",
		Description: `Each value is one line, with \n for a newline inside it. A register keeps only its
latest value, so short-lived ones can be missed. If FILE is missing or replaced,
watch waits for the new one. It looks at least every 40 ms, needs only read
access to FILE, and keeps no writer out, however many watch.

Examples:
  # Act on each change of leader
  ctssnode watch /dev/shm/leader | while read -r leader; do ./repoint "$leader"; done`,
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "json", Destination: &asJSON, Usage: "print each value exactly, as a JSON object"},
			filesystemFlag(&spec),
		},
		Action: onFile(func(_ *cli.Context, path string) error {
			spec.Path = path
			child.QuitQuietly()
			return watch(spec, lineFormat(asJSON))
		}),
	}
}

func lineFormat(asJSON bool) func(value []byte) string {
	if asJSON {
		return func(value []byte) string { return text.JSON(text.ValueOf(value)) }
	}
	escape := strings.NewReplacer("\n", `\n`).Replace
	if stdio.IsTerminal(os.Stdout) {
		escape = text.Escape
	}
	return func(value []byte) string { return escape(strings.TrimSuffix(string(value), "\n")) + "\n" }
}

func watch(spec target.Spec, format func([]byte) string) error {
	if found, err := spec.Peek(); err != nil {
		return err
	} else if found.Kind == "" {
		warn("waiting for " + spec.Path + " to be created")
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	go func() {
		for !stdio.ReaderGone() {
			time.Sleep(200 * time.Millisecond)
		}
		cancel()
	}()
	for value, err := range mrmw.Watch(ctx, spec.Path, spec.Apply) {
		if errors.Is(err, context.Canceled) {
			break
		} else if _, opening := errors.AsType[*fs.PathError](err); opening {
			return target.OpenError(err)
		} else if err != nil {
			return fmt.Errorf("read %s: %w", spec.Path, err)
		}
		if err := stdio.Print(format(value)); err != nil {
			return err
		}
	}
	return nil
}
