package main

import (
	"os"
	"strconv"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/hold"
	"example.com/ctssnode/internal/cli/jobs"
	"example.com/ctssnode/internal/cli/option"
	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/internal/cli/stdio"
)

func waitCommand() *cli.Command {
	w := jobs.Waiting{Timeout: hold.Forever, TimeoutStatus: exit.Failure, Notice: warn, Progress: hint}
	return &cli.Command{
		Name:      "wait",
		Usage:     "wait for your background jobs, and learn whether they succeeded",
		UsageText: "ctssnode wait [options] FILE [PID...]",
		Description: `With no PID it waits for the jobs that you have queued on FILE so far. It names
each failure that no earlier wait has reported, and exits with 1 if there is any.
A cancelled or lost job is a failure. With several PIDs it waits for those, and
exits with 1 if any failed.

With one PID it exits with that job's status, also if the job ended long ago.
The status is 137 for a lost job, and 127 for a PID that is no job.

Examples:
  # Go on only if the whole batch succeeded
  ctssnode wait q.lock && ./publish
  # Wait an hour at most for one job
  pid=$(ctssnode lock --background q.lock ./train); ctssnode wait -w 1h q.lock "$pid"`,
		Flags: []cli.Flag{
			&cli.GenericFlag{Name: "timeout", Aliases: []string{"w"}, Value: option.Duration(&w.Timeout),
				Usage: "fail after waiting for `SECS`: 5, 0.5, 90s, 2m"},
			&cli.GenericFlag{Name: "conflict-exit-code", Aliases: []string{"E"}, Value: option.Int((*int)(&w.TimeoutStatus), 0, 255),
				Usage: "exit with `CODE` after that failure", DefaultText: "1"},
		},
		Action: func(c *cli.Context) (err error) {
			var pids []string
			if w.Lock, pids, err = fileOperand(c); err != nil {
				return err
			}
			for _, word := range pids {
				pid, err := strconv.Atoi(word)
				if err != nil || pid <= 0 {
					return misuse(c, "%.40q is no pid; give one that lock --background printed", word)
				}
				w.Pids = append(w.Pids, pid)
			}
			hintAtObstacles(w.Lock)
			return jobs.Wait(w)
		},
	}
}

// hintAtObstacles tells a person why the jobs may never start, as on a paused lock.
func hintAtObstacles(lock string) {
	if !stdio.IsTerminal(os.Stderr) {
		return
	}
	if s, err := mutex.Inspect(lock); err == nil { // the records outlast the file
		for _, remark := range status.OfLock(s).Remarks() {
			warn(remark)
		}
	}
}
