//go:build linux

package manual_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/tests/harness"
)

// This file runs the examples of the README, the recipes, and the pages on jobs and Python as printed,
// except that /run/lock and /dev/shm become folders of the test's.
//
// The examples under one heading share a folder. Each must succeed without a
// complaint, and a console example must print what it shows, apart from pids and
// times. A program such as ./train is a stand-in that records its call.

// A setting is what the examples under a heading need, and must do, beyond that.
type setting struct {
	before string // a script that sets the scene
	calls  string // a pattern for all the calls of stand-ins, which end with semicolons
	stopAt string // a stand-in whose call ends an example that would run for ever
}

var settings = map[string]setting{
	"Moving from flock":              {calls: "deploy;deploy;"},
	"A cron job that never overlaps": {calls: "sync-mail;backup;"},
	"A batch of jobs, and waiting for it": {before: "touch a.wav 'b b.wav' c.wav",
		calls: `(encode (a|b b|c)\.wav permit=[01];){3}publish;`},
	"Long queues":           {before: "touch a.wav 'b b.wav'", calls: `(encode \./(a|b b)\.wav permit=[0-3];){2}`},
	"A section of a script": {calls: "export-orders;clear-orders;"},
	"One GPU for each job": {before: "mkdir configs; touch configs/a.yaml configs/b.yaml",
		calls: `(train configs/[ab].yaml permit=[0-3];){2}`},
	"Repair after a death or a failure": {before: "! ctssnode lock --abandon-on-failure index.lock false",
		calls: "rebuild-index abandoned;update-index abandoned;"},
	"Two locks":            {calls: "transfer;transfer;"},
	"Shared configuration": {before: "echo {} >config.json", stopAt: "reload"},
	"Changing one field of a shared configuration": {before: "echo '{\"workers\":7}' | ctssnode propose settings.reg",
		calls: `reload \{"workers":8\};`},
	"An election":              {calls: "migrate;"},
	"A leader and its address": {calls: "serve 7000;"},
}

const standIn = `#!/bin/sh
printf '%s;' "${0##*/}${1:+ $*}${CTSS_PERMIT:+ permit=$CTSS_PERMIT}${CTSS_ABANDONED:+ abandoned}" >>calls
`

var (
	example      = regexp.MustCompile("(?ms)^(<!-- not run[^\n]*\n)?```(sh|console|crontab|python)\n(.*?)^```$")
	localProgram = regexp.MustCompile(`\s\./([a-z-]+)`)
	cronSchedule = regexp.MustCompile(`(?m)^(\S+ +){5}`)
	pidOrTime    = regexp.MustCompile(`\b\d+(\\\.\d+)?m?s\b|\b4\d{3}\b`) // in quoted text
)

func TestExamplesRunAsPrinted(t *testing.T) {
	t.Parallel()
	seen := map[string]bool{}
	for _, page := range []string{"README.md", "docs/recipes.md", "docs/jobs.md", "docs/python.md", "docs/protocol.md"} {
		text, err := os.ReadFile("../../" + page)
		if err != nil {
			t.Fatal(err)
		}
		for section := range strings.SplitSeq(string(text), "\n## ") {
			heading, _, _ := strings.Cut(section, "\n")
			if seen[heading] = example.MatchString(section); seen[heading] {
				t.Run(heading, func(t *testing.T) { runExamples(t, section, settings[heading]) })
			}
		}
	}
	for heading := range settings {
		if !seen[heading] {
			t.Errorf("there is no example under %q", heading)
		}
	}
}

func runExamples(t *testing.T, section string, s setting) {
	t.Parallel()
	f := folder{t, t.TempDir()}
	section = strings.NewReplacer("/run/lock/", f.path+"/", "/dev/shm/", f.path+"/").Replace(section)
	for _, program := range localProgram.FindAllStringSubmatch(section, -1) {
		// Not written from here, where a parallel test's fork could keep it open and so busy.
		f.run("", "sh", "-c", `printf %s "$1" >"$0"; chmod +x "$0"`, program[1], standIn)
	}
	f.run("", "sh", "-ec", s.before)
	for _, match := range example.FindAllStringSubmatch(section, -1) {
		skipped, language, code := match[1] != "", match[2], match[3]
		switch {
		case skipped:
		case language == "console":
			f.transcript(code)
		case language == "crontab":
			f.run("", "sh", "-ec", cronSchedule.ReplaceAllString(code, ""))
		case language == "python":
			f.run("", "python3", "-Bc", code)
		case s.stopAt != "" && strings.Contains(code, "./"+s.stopAt):
			f.run(s.stopAt, "sh", "-ec", code)
		default:
			f.run("", "sh", "-ec", code)
		}
	}
	if calls := f.read("calls"); s.calls != "" && !regexp.MustCompile("^"+s.calls+"$").MatchString(calls) {
		t.Errorf("the calls were %q, want %q", calls, s.calls)
	}
}

// A folder is where the examples under one heading run.
type folder struct {
	*testing.T
	path string
}

func (f folder) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(f.path, name)) // it may be yet to be written
	return string(text)
}

// run waits until the program has ended, or the stand-in named stopAt has been
// called. Like a terminal, the file "output" also gets that of background jobs.
func (f folder) run(stopAt, program string, args ...string) {
	f.Helper()
	harness.Need(f, program, "flock", "awk")
	if strings.Contains(args[len(args)-1], "jq ") {
		harness.Need(f, "jq")
	}
	create := func(name string) *os.File {
		file, err := os.OpenFile(filepath.Join(f.path, name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_APPEND, 0o600)
		if err != nil {
			f.Fatal(err)
		}
		f.Cleanup(func() { file.Close() })
		return file
	}
	python, _ := filepath.Abs("../../python")
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = f.path, create("output"), create("complaints")
	cmd.Env = []string{"PATH=" + filepath.Dir(harness.Binary(f)) + ":" + os.Getenv("PATH"), "HOME=" + os.Getenv("HOME"),
		"PYTHONPATH=" + python, "XDG_STATE_HOME=" + f.path, "port=7000"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	p := harness.StartCmd(f, cmd)
	endGroup := func() { _ = syscall.Kill(-p.Pid(), syscall.SIGKILL) } // it may be empty
	f.Cleanup(func() {
		if f.Failed() {
			endGroup()
		}
	})
	status := 0
	if stopAt != "" {
		harness.Eventually(f, stopAt+" is called", func() bool { return strings.Contains(f.read("calls"), stopAt) })
		endGroup()
	} else {
		status = p.Finish().Status
	}
	if complaints := f.read("complaints"); status != 0 || complaints != "" {
		f.Fatalf("%s\nexit status %d\n%s", args[len(args)-1], status, complaints)
	}
}

// transcript runs the lines that follow a prompt, and expects the others as output.
func (f folder) transcript(text string) {
	f.Helper()
	var script, shown string
	for line := range strings.Lines(text) {
		if command, typed := strings.CutPrefix(line, "$ "); typed {
			script += command
		} else {
			shown += line
		}
	}
	pattern := pidOrTime.ReplaceAllLiteralString(regexp.QuoteMeta(shown), `\S+`)
	want := regexp.MustCompile(`^` + strings.Join(strings.Fields(pattern), `\s*`) + `\s*$`)
	f.run("", "sh", "-c", script)
	defer func() {
		if f.Failed() {
			f.Logf("it printed\n%s\nand not\n%s", f.read("output"), shown)
		}
	}()
	harness.Eventually(f, "it prints what the page shows", func() bool { return want.MatchString(f.read("output")) })
}
