//go:build linux

// Package jobs_test uses lock --background, jobs and wait from real shells and terminals.
package jobs_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/ctssnode/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// A scene is a folder for scripts to run in, which also has their jobs' records.
type scene struct {
	*testing.T
	folder string
}

func newScene(t *testing.T) scene {
	harness.SkipIfShort(t)
	t.Parallel()
	s := scene{t, t.TempDir()}
	t.Cleanup(func() {
		for _, j := range s.jobs() {
			if j.State == "waiting" || j.State == "running" {
				_ = syscall.Kill(-j.Pid, syscall.SIGKILL) // it may just have ended
			}
		}
		s.run("ctssnode wait L") // so that none still writes to the folder
	})
	return s
}

func (s scene) command(shell, script string) *exec.Cmd {
	harness.Need(s, shell)
	cmd := exec.Command(shell, "-c", script)
	cmd.Dir = s.folder
	cmd.Env = []string{"PATH=" + filepath.Dir(harness.Binary(s)) + ":" + os.Getenv("PATH"), "XDG_STATE_HOME=" + s.folder + "/state"}
	return cmd
}

func (s scene) start(script string) *harness.Process {
	return harness.StartCmd(s, s.command("bash", script))
}

func (s scene) run(script string) harness.Result {
	s.Helper()
	return s.start(script).Finish()
}

// want runs a script that must succeed without a complaint, and print the given words.
func (s scene) want(script, words string) {
	s.Helper()
	if r := s.run(script); r.Status != 0 || r.Stderr != "" || strings.Join(strings.Fields(r.Stdout), " ") != words {
		s.Fatalf("%s\ngot %+v, want %q", script, r, words)
	}
}

// wantFailure runs a script that must end with a status, and mention each part.
func (s scene) wantFailure(script string, status int, parts ...string) harness.Result {
	s.Helper()
	r := s.run(script)
	good := r.Status == status
	for _, part := range parts {
		good = good && strings.Contains(r.Stderr, part)
	}
	if !good {
		s.Fatalf("%s\ngot %+v, want status %d and %q", script, r, status, parts)
	}
	return r
}

// hold keeps the lock L until the process is finished.
func (s scene) hold() *harness.Process {
	p := s.start(`exec ctssnode lock L sh -c 'echo entered; read line; true'`)
	p.Expect("entered")
	return p
}

// A job is a line of jobs --json.
type job struct {
	Pid                       int
	Lock, Command, State, Log string
	Status                    *int
	Permits                   []json.RawMessage
	Queued, Started, Ended    *time.Time
}

func (s scene) jobs() (all []job) {
	s.Helper()
	for line := range strings.Lines(s.run("ctssnode jobs --json").Stdout) {
		var j job
		if err := json.Unmarshal([]byte(line), &j); err != nil {
			s.Fatal(line, err)
		}
		all = append(all, j)
	}
	return all
}

func (s scene) awaitStates(want string) {
	s.Helper()
	harness.Eventually(s, "the jobs are "+want, func() bool {
		var states []string
		for _, j := range s.jobs() {
			states = append(states, j.State)
		}
		return strings.Join(states, " ") == want
	})
}

// logs returns those of all jobs, one after the other.
func (s scene) logs() (all string) {
	for _, j := range s.jobs() {
		text, _ := os.ReadFile(j.Log) // it may have none
		all += string(text)
	}
	return all
}

func (s scene) wantLogs(want string) {
	s.Helper()
	if got := s.logs(); got != want {
		s.Fatalf("the logs have %q, want %q", got, want)
	}
}
