//go:build linux

package stress

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
)

func TestTheTour(t *testing.T) {
	harness.SkipIfShort(t)
	dir, page := t.TempDir(), filepath.Join(t.TempDir(), "page.html")
	r := harness.Run(t, "stress", "--dir", dir, "--kills", "30", "--seed", "7", "--html", page)
	if r.Status != 0 || r.Stderr != "" || !contains(r.Stdout, "lock (gls): passed\n", "register (gls): passed\n",
		"ctss (gls): passed\n", "seed 7", "inside an operation", "freezes", "slowest", "arrival order", "linearizability", "P4") {
		t.Errorf("%+v", r)
	}
	expectEmpty(t, dir)
	if content, _ := os.ReadFile(page); strings.Count(string(content), `"title":`) != 3 || !contains(string(content), `"k":"killed"`) {
		t.Error("the page lacks a run or the kills")
	}
}

func TestJSON(t *testing.T) {
	r := harness.Run(t, "stress", "--dir", t.TempDir(), "--algorithm", "li-vitanyi", "--procs", "3", "--duration", "0", "--json")
	var v struct {
		Kind, Algorithm, Result string
		Procs, Operations       int
		Properties              []struct{ Name, Result string }
	}
	if err := json.Unmarshal([]byte(r.Stdout), &v); err != nil || r.Status != 0 {
		t.Fatalf("%v: %+v", err, r)
	}
	if v.Kind != "register" || v.Algorithm != "li-vitanyi" || v.Result != "passed" || v.Procs != 3 || v.Operations == 0 ||
		v.Properties[1].Name != "linearizability" || v.Properties[1].Result != "passed" {
		t.Error(r.Stdout)
	}
}

func TestBadInput(t *testing.T) {
	dir := t.TempDir()
	missing, kept := filepath.Join(dir, "missing"), filepath.Join(t.TempDir(), "kept.html")
	if err := os.WriteFile(kept, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args   []string
		status int
		says   string
	}{
		{[]string{"--kind", "queue"}, 64, "lock, register, ctss"},
		{[]string{"--kind", "lock", "--algorithm", "li-vitanyi"}, 64, "for a register, not a lock"},
		{[]string{"--procs", "1"}, 64, "from 2 to 64"},
		{[]string{"--algorithm", "haldar-vitanyi", "--procs", "64"}, 64, "fewer --procs"},
		{[]string{"--duration", "soon"}, 64, "give seconds"},
		{[]string{"/dev/shm"}, 64, "--dir"},
		{[]string{"--dir", missing, "--html", filepath.Join(dir, "new.html")}, 66, "no such file"},
		{[]string{"--dir", missing, "--html", kept}, 66, "--dir"},
		{[]string{"--html", filepath.Join(missing, "page.html")}, 66, "--html"},
		{[]string{"--html", dir}, 66, "is a directory"},
	} {
		r := harness.Run(t, append([]string{"stress", "--dir", dir}, c.args...)...)
		if r.Status != c.status || r.Stdout != "" || strings.Count(r.Stderr, "\n") != 1 || !contains(r.Stderr, c.says) {
			t.Errorf("%q: %+v", c.args, r)
		}
	}
	expectEmpty(t, dir)
	if content, _ := os.ReadFile(kept); string(content) != "old" {
		t.Errorf("the old page became %q", content)
	}
}

func TestTheParticipantIsNotInTheHelp(t *testing.T) {
	if r := harness.Run(t, "--help"); !contains(r.Stdout, "stress") || contains(r.Stdout, "stress-participant") {
		t.Error(r.Stdout)
	}
}

// participantsIn finds the live participants of the runs in dir.
func participantsIn(dir string) (pids []int) {
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		line, _ := os.ReadFile("/proc/" + entry.Name() + "/cmdline")
		if pid, err := strconv.Atoi(entry.Name()); err == nil && bytes.Contains(line, []byte(dir+"/ctssnode-stress-")) {
			pids = append(pids, pid)
		}
	}
	return pids
}

// startEndless starts a run, as a shell's job, and waits until it is under way.
func startEndless(t *testing.T, kind layout.Kind) (driver *harness.Process, dir string) {
	dir = t.TempDir()
	cmd := exec.Command(harness.Binary(t), "stress", "--kind", string(kind), "--dir", dir, "--duration", "1h")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	driver = harness.StartCmd(t, cmd)
	seen := map[int]bool{}
	harness.Eventually(t, "participants have come and gone", func() bool {
		for _, pid := range participantsIn(dir) {
			seen[pid] = true
		}
		return len(seen) > 20
	})
	return driver, dir
}

func TestASignalLeavesNoProcessAndNoFile(t *testing.T) {
	harness.SkipIfShort(t)
	for sig, kind := range map[syscall.Signal]layout.Kind{
		syscall.SIGINT: layout.Lock, syscall.SIGQUIT: layout.Lock, syscall.SIGTERM: layout.Register, syscall.SIGHUP: layout.CTSS,
	} {
		t.Run(sig.String(), func(t *testing.T) {
			if signal.Ignored(sig) {
				t.Skip("the tests were started with this signal ignored")
			}
			driver, dir := startEndless(t, kind)
			if err := syscall.Kill(-driver.Pid(), sig); err != nil { // to the job, as a terminal does
				t.Fatal(err)
			}
			if r := driver.Wait(); r.Status != 128+int(sig) || !contains(r.Stdout, ": interrupted\n") || r.Stderr != "" {
				t.Errorf("%+v", r)
			}
			if left := participantsIn(dir); left != nil {
				t.Errorf("still running: %v", left)
			}
			expectEmpty(t, dir)
		})
	}
}

func TestKillingTheDriverLeavesNoProcess(t *testing.T) {
	harness.SkipIfShort(t)
	for name, frozen := range map[string]bool{"at work": false, "all frozen": true} {
		t.Run(name, func(t *testing.T) {
			driver, dir := startEndless(t, layout.Register)
			if frozen {
				// With the driver stopped, no one continues a participant.
				driver.Signal(syscall.SIGSTOP)
				harness.Eventually(t, "the participants are frozen", func() bool {
					pids := participantsIn(dir)
					return proc.Stopped(driver.Pid()) && !slices.ContainsFunc(pids, func(pid int) bool { return !proc.Stopped(pid) })
				})
			}
			driver.Signal(syscall.SIGKILL)
			driver.Wait()
			harness.Eventually(t, "every participant is gone", func() bool { return participantsIn(dir) == nil })
		})
	}
}
