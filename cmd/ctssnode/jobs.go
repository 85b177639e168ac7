package main

import (
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/internal/cli/jobs"
	"example.com/ctssnode/internal/cli/stdio"
)

func jobsCommand() *cli.Command {
	var asJSON bool
	return &cli.Command{
		Name:      "jobs",
		Usage:     "list your background jobs, and how each ended",
		UsageText: "ctssnode jobs [--json] [FILE]",
		Description: `It lists the jobs that you queued with lock --background, oldest first: those of
FILE, or of every lock. A job is waiting, running, ended or lost. It is lost if
the process with its pid was killed, or the machine restarted.

Examples:
  # See how a batch is doing
  ctssnode jobs q.lock
  # Cancel the jobs that still wait
  ctssnode jobs q.lock | awk '$2 == "waiting" {print $1}' | xargs -r kill`,
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "json", Destination: &asJSON, Usage: "print a line of JSON for each job, with its log and times"},
		},
		Action: func(c *cli.Context) error {
			if !c.Args().Present() {
				return listJobs("", asJSON)
			}
			return onFile(func(_ *cli.Context, path string) error { return listJobs(path, asJSON) })(c)
		},
	}
}

func listJobs(lock string, asJSON bool) error {
	records, err := jobs.List(lock)
	if err != nil {
		return err
	} else if asJSON {
		return stdio.Print(jobs.JSON(records))
	}
	if err := stdio.Print(jobs.Table(records)); err != nil {
		return err
	}
	if logged := slices.IndexFunc(records, func(r jobs.Record) bool { return r.Log != "" }); logged >= 0 {
		hint("a job's log is " + filepath.Dir(records[logged].Log) + "/*-PID.log")
	} else if len(records) == 0 {
		hint("found no job")
	}
	return nil
}

func logWriterCommand() *cli.Command {
	return &cli.Command{Name: jobs.LogWriterCommand, Hidden: true, Action: func(*cli.Context) error { return jobs.WriteLog() }}
}
