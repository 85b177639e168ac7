//go:build linux

package integration

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.com/ctssnode/tests/harness"
)

// section logs its entry, says so, works for a moment and logs its exit.
const section = `echo "in $$" >>"$0"; echo; i=0; while [ $i -lt 300 ]; do i=$((i+1)); done; echo "out $$" >>"$0"`

// overlap finds a section that ended after another began. A killed one has no end.
func overlap(log string) error {
	inside := ""
	for line := range strings.Lines(log) {
		event, pid, _ := strings.Cut(strings.TrimSpace(line), " ")
		if event == "in" {
			inside = pid
		} else if pid != inside {
			return fmt.Errorf("pid %s entered while pid %s was inside", inside, pid)
		}
	}
	return nil
}

func TestOverlapIsNoticed(t *testing.T) {
	must(t, overlap("in 1\nout 1\nin 2\nin 3\nout 3\n"))
	if overlap("in 1\nin 2\nout 2\nout 1\n") == nil {
		t.Fatal("nested sections passed")
	}
}

// runAndKill reports whether its SIGKILL ended the request or the command. It aims
// at the wrapper or at the whole group, at a random time or inside the section.
func runAndKill(binary, path, log string, random *rand.Rand) (killed bool, err error) {
	var stderr bytes.Buffer
	cmd := exec.Command(binary, "lock", "--slots", "4", path, "sh", "-c", section, log)
	cmd.SysProcAttr, cmd.Stderr = &syscall.SysProcAttr{Setpgid: true}, &stderr
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return false, err
	}
	if err := cmd.Start(); err != nil {
		return false, err
	}
	group := -cmd.Process.Pid
	hung := time.AfterFunc(harness.Patience, func() { syscall.Kill(group, syscall.SIGKILL) })
	if random.IntN(3) == 0 {
		stdout.Read(make([]byte, 1))
	} else {
		time.Sleep(time.Duration(random.Int64N(int64(40 * time.Millisecond))))
	}
	if random.IntN(2) == 0 {
		syscall.Kill(group, syscall.SIGKILL)
	} else {
		cmd.Process.Kill()
	}
	io.Copy(io.Discard, stdout) // until an orphaned command has ended too
	inTime := hung.Stop()
	cmd.Wait()
	if !inTime || stderr.Len() > 0 {
		return false, fmt.Errorf("a request hung or failed: %s", &stderr)
	}
	return !cmd.ProcessState.Success(), nil
}

func TestRandomKillsNeverLetTwoIn(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	binary, path, log := harness.Binary(t), newPath(t), newPath(t)
	var kills atomic.Int64
	var workers sync.WaitGroup
	for seed := range uint64(6) {
		workers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for kills.Load() < int64(scale(800, 10000)) && !t.Failed() {
				if killed, err := runAndKill(binary, path, log, random); err != nil {
					t.Error(err)
				} else if killed {
					kills.Add(1)
				}
			}
		})
	}
	workers.Wait()
	entries := contents(t, log)
	must(t, overlap(entries))
	t.Logf("%d kills, %d sections begun, %d finished", kills.Load(), strings.Count(entries, "in"), strings.Count(entries, "out"))
	if strings.Count(entries, "out") < 30 {
		t.Error("too few sections finished to show an overlap")
	}
	succeed(t, "lock", "-w", "60", path, "true")
	wantFree(t, path)
}

func TestSlotsOutlastTenTimesAsManyDeaths(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	lock, register := newPath(t), newPath(t)
	for i := range 10*3 + 1 {
		kill(t, holder(t, lock, "--slots", "3"))
		node := harness.Start(t, "node", "--slots", "3", register)
		wantEqual(t, "the answer", ask(t, node, fmt.Sprint("write ", i)), `{"slot":0}`)
		node.Signal(syscall.SIGKILL)
		node.Wait()
	}
	wantEqual(t, "abandoned", holder(t, lock).Stdout(), "entered1\n")
	wantEqual(t, "the value", succeed(t, "get", register), "30")
}

func TestTheLockFollowsTheCommandWhenTheWrapperIsKilled(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	// A script may use descriptors 3 to 9 without losing the lock.
	first := harness.Start(t, "lock", path, "sh", "-c", "exec 3>&- 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-; "+holdScript)
	first.Expect("entered")
	next := waiter(t, path)
	first.Signal(syscall.SIGKILL)
	awaitState(t, first.Pid(), "ZX")

	wantEqual(t, "a wait", harness.Run(t, lockArgs(path, "-w.2")...), harness.Result{Status: 1})
	wantEqual(t, "holders", len(report(t, path).Holders), 1)
	wantEqual(t, "the waiter's output", next.Stdout(), "")
	first.Finish()
	next.Expect("entered1")
}

func TestADaemonLeftBehindKeepsNothing(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	p := harness.Start(t, "lock", "--limit", "1", "--slots", "1", path, "sh", "-c", "exec 3<&0; cat <&3 &")
	awaitState(t, p.Pid(), "X")
	fmt.Fprintln(p.Stdin, "the daemon lives")
	p.Expect("the daemon lives")

	wantEqual(t, "the permit", succeed(t, "lock", "-n", "--limit", "1", path, "-c", "echo $CTSS_PERMIT$CTSS_ABANDONED"), "0\n")
	must(t, syscall.Unlink(path)) // nor does it keep the name
	wantFree(t, path)
}
