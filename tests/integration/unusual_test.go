//go:build linux

package integration

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/tests/harness"
)

// Processes with unusual signals, limits, clocks and processors.

func TestWaitsEndWhateverBecomesOfSIGURG(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	for _, how := range []string{"--block-signal=URG", "--ignore-signal=URG", "--block-signal"} {
		if exec.Command("env", how, "true").Run() != nil {
			t.Skip("needs env", how)
		}
		for _, pair := range [][2]string{{"lock", "lock"}, {"lock --slots 1", "lock"}, {"flock", "lock"}, {"flock", "flock"}} {
			path := newPath(t)
			first := shell(t, `ctssnode `+pair[0]+` "$1" sh -c "$2"`, path, holdScript)
			first.Expect("entered")
			request := "exec env " + how + " GODEBUG=asyncpreemptoff=1 ctssnode " + pair[1]
			patient := shell(t, request+` "$1" sleep 0.01`, path)
			wantEqual(t, fmt.Sprint(how, pair), shell(t, request+` -w 0.1 "$1" true`, path).Finish(), harness.Result{Status: 1})
			first.Finish()
			wantSuccess(t, patient.Finish())
		}
	}
}

func TestAWaitersThreadsDoNotGrowWithTheHolders(t *testing.T) {
	t.Parallel()
	const readers, mostThreads = 40, 12 // the runtime's own number varies with the load
	path := newPath(t)
	for range readers - 1 {
		h, err := mutex.AcquireShared(t.Context(), path)
		must(t, err)
		defer h.Release()
	}
	last := holder(t, path, "--shared")
	writer := waiter(t, path)
	kill(t, last)
	harness.Eventually(t, "the writer has slept, and so reaped the dead reader", func() bool {
		return strings.Count(contents(t, path), holdScript) == 1
	})
	time.Sleep(50 * time.Millisecond) // for any threads to start
	if threads, _ := os.ReadDir(fmt.Sprintf("/proc/%d/task", writer.Pid())); len(threads) > mostThreads {
		t.Errorf("the writer has %d threads", len(threads))
	}
}

func TestAFailedCreationLeavesAnEmptyFile(t *testing.T) {
	t.Parallel()
	harness.Need(t, "prlimit")
	for _, creation := range []string{
		`trap '' XFSZ; prlimit --fsize=1024 ctssnode set "$1" value`,
		`prlimit --fsize=1024 ctssnode set "$1" value`,
		`prlimit --as=4000000000 ctssnode set --slots 256 --max-value 16M "$1" value`,
	} {
		path := newPath(t)
		wantError(t, shell(t, creation, path).Finish(), 66, "ulimit")
		wantEqual(t, "what is left", contents(t, path), "")
		succeed(t, "set", path, "value")
	}
}

func TestOpeningRefreshesTheFilesTimes(t *testing.T) {
	t.Parallel()
	folder, err := os.MkdirTemp("/dev/shm", "ctssnode-test-")
	if err != nil {
		t.Skip(err)
	}
	defer os.RemoveAll(folder)
	path, long := folder+"/register", time.Now().Add(-30*24*time.Hour)
	succeed(t, "set", path, "value")
	must(t, os.Chtimes(path, long, long))
	succeed(t, "get", path)
	info, err := os.Stat(path)
	must(t, err)
	wantEqual(t, "refreshed", time.Since(info.ModTime()) < time.Hour, true)
}

func TestStatusIgnoresATimeNamespacesOffset(t *testing.T) {
	t.Parallel()
	const shifted = "unshare --time --monotonic 100000 --fork "
	if exec.Command("sh", "-c", shifted+"true").Run() != nil {
		t.Skip("needs the privilege to create a time namespace")
	}
	path := newPath(t)
	holder(t, path, "--shared")
	shell(t, shifted+`ctssnode lock -s "$1" sh -c "$2"`, path, holdScript).Expect("entered")
	if table := wantSuccess(t, shell(t, shifted+`ctssnode status "$1"`, path).Finish()); strings.Contains(table, "27h") {
		t.Errorf("from inside:\n%s", table)
	}
	for _, h := range inspect(t, path).Holders {
		if h.Elapsed <= 0 || h.Elapsed > time.Hour {
			t.Errorf("from outside: held for %v", h.Elapsed)
		}
	}
}

// Each processor costs a build of the standard library, so this is a long test.
func TestProcessorsWithoutSharedAtomicsAreRefused(t *testing.T) {
	t.Parallel()
	if !harness.Long() {
		t.Skip("needs CTSS_LONG=1")
	}
	for _, c := range []struct {
		build, emulator string
		sound           bool
	}{
		{"GOARCH=arm GOARM=6", "qemu-arm -cpu arm1176", false},
		{"GOARCH=arm GOARM=6", "qemu-arm -cpu cortex-a15", true},
		{"GOARCH=mipsle", "qemu-mipsel", false},
		{"GOARCH=arm64", "qemu-aarch64", true},
	} {
		harness.Need(t, strings.Fields(c.emulator)[0])
		binary := filepath.Join(t.TempDir(), "ctssnode")
		must(t, exec.Command("sh", "-c", c.build+` go build -o "$0" example.com/ctssnode/cmd/ctssnode`, binary).Run())
		p := shell(t, "exec "+c.emulator+` "$1" lock "$2" sh -c "echo entered; exec cat"`, binary, newPath(t))
		if !c.sound {
			wantError(t, p.Finish(), 66, "processor")
			continue
		}
		p.Expect("entered")
		p.Signal(syscall.SIGTERM)
		wantEqual(t, "a relayed signal", p.Wait().Status, 128+int(syscall.SIGTERM))
	}
}
