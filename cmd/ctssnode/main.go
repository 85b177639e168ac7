// Ctssnode runs commands under a fair, kill-proof lock, and shares values
// between processes, through a file that they all map. See docs/commands.md.
package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/jobs"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/text"
)

// commands lists the subcommands, in the order of the help.
func commands() []*cli.Command {
	return []*cli.Command{
		lockCommand(),
		unlockCommand(),
		jobsCommand(),
		waitCommand(),
		permitsCommand(),
		flockCommand(),
		statusCommand(),
		listCommand(),
		setCommand(),
		getCommand(),
		watchCommand(),
		proposeCommand(),
		addCommand(),
		initCommand(),
		nodeCommand(),
		stressCommand(),
		participantCommand(),
		logWriterCommand(),
	}
}

// appFor defines no more than the arguments can reach. Start-up is most of what
// an uncontended lock costs.
func appFor(args []string) *cli.App {
	if len(args) > 1 && args[1] == "lock" {
		return newApp("", lockCommand())
	} else if len(args) > 1 && args[1] == "flock" {
		return newApp("", flockCommand())
	} else if len(args) == 2 && args[1] == jobs.LogWriterCommand {
		return newApp("", logWriterCommand())
	}
	return newApp(buildVersion(), commands()...)
}

func newApp(version string, commands ...*cli.Command) *cli.App {
	app := &cli.App{
		Name:  "ctssnode",
		Usage: "a fair, kill-proof lock and a wait-free register in a shared file",
		UsageText: `ctssnode COMMAND [options] FILE ...
ctssnode COMMAND --help
ctssnode --version`,
		Description: `Examples:
  # Run one build at a time, in order of arrival
  ctssnode lock build.lock make
  # See who holds the lock and who waits
  ctssnode status build.lock
  # Share a value
  ctssnode set /dev/shm/leader 10.0.0.7 && ctssnode get /dev/shm/leader`,
		Version:               version,
		Commands:              commands,
		Action:                noCommand,
		CustomAppHelpTemplate: appHelp,
		HideHelpCommand:       true,
		Compiled:              time.Unix(0, 0),              // shown nowhere, and finding it out takes a system call
		ExitErrHandler:        func(*cli.Context, error) {}, // main does the exiting
	}
	for _, c := range app.Commands {
		c.CustomHelpTemplate = commandHelp
		c.HideHelpCommand = true // a FILE may be named help
		if c.OnUsageError == nil {
			c.OnUsageError = onUsageError
		}
	}
	return app
}

func main() {
	args := os.Args
	if len(args) > 0 && filepath.Base(args[0]) == "flock" {
		args = append([]string{"ctssnode", "flock"}, args[1:]...)
	}
	app := appFor(args)
	var shown strings.Builder // urfave/cli would not notice a failure to print its help
	app.Writer = &shown
	err := cmp.Or(app.Run(rewrite(app, args)), stdio.Print(shown.String()))
	if _, silent := err.(exit.Status); err != nil && !silent {
		warn(err.Error())
	}
	os.Exit(int(exit.Of(err)))
}

// warn writes one line to standard error.
func warn(message string) { fmt.Fprintln(os.Stderr, "ctssnode:", text.Escape(message)) }

// hint is a warning that is worth showing to a person only.
func hint(message string) {
	if stdio.IsTerminal(os.Stderr) {
		warn(message)
	}
}
