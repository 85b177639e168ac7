//go:build linux

package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/tests/harness"
)

func TestMoreWaitersThanSlots(t *testing.T) {
	harness.SkipIfShort(t)
	for _, size := range []struct{ waiters, slots int }{{80, 8}, {scale(150, 1000), 64}} {
		t.Run(fmt.Sprintf("%d on %d", size.waiters, size.slots), func(t *testing.T) {
			t.Parallel()
			q := newQueue(t, size.waiters, "--slots", strconv.Itoa(size.slots))
			r := report(t, q.path)
			wantEqual(t, "waiters with a slot", len(r.Waiters), size.slots-1)
			wantEqual(t, "waiters without", r.Overflow, size.waiters-size.slots+1)
			if table := succeed(t, "status", q.path); !strings.Contains(table, fmt.Sprintf("1 holder, %d waiters", size.waiters)) {
				t.Fatalf("status does not count them all:\n%s", table)
			}
			wantBusy(t, q.path)
			wantEqual(t, "-w", harness.Run(t, q.args("impatient", "-w.05")...), harness.Result{Status: 1})
			wantAsleep(t, q.waiters)

			// Among them are one with a slot, the first without, neighbours and the last.
			for _, i := range []int{2, size.slots, size.slots - 1, 70, 71, 72, size.waiters - 1} {
				q.kill(i)
			}
			defer q.barge("-n")()
			defer q.barge("-w30")()
			kill(t, q.holder)
			q.wantOrder()
		})
	}
}

// wantAsleep waits for a moment in which the processes together use under a fifth
// of a core, which even one spinning process would rarely allow.
func wantAsleep(t *testing.T, processes []*harness.Process) {
	t.Helper()
	used := func() (total time.Duration) {
		for _, p := range processes {
			threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p.Pid()))
			for _, thread := range threads {
				var running time.Duration
				line, _ := os.ReadFile(thread) // the thread may have ended
				fmt.Sscan(string(line), &running)
				total += running
			}
		}
		return total
	}
	harness.Eventually(t, "the waiters sleep", func() bool {
		began, before := time.Now(), used()
		time.Sleep(200 * time.Millisecond)
		return used()-before < time.Since(began)/5
	})
}

// awaitingSlot starts a command on a register, and returns once it is in line.
func awaitingSlot(t *testing.T, path string, args ...string) *harness.Process {
	t.Helper()
	before := lineLength(t, path)
	p := startWith(t, syscall.SysProcAttr{Setpgid: true}, args...)
	harness.Eventually(t, "it waits for a slot", func() bool { return lineLength(t, path) > before })
	return p
}

func lineLength(t *testing.T, path string) int {
	r, err := status.Gather(path)
	must(t, err)
	return r.Overflow
}

func TestRegisterSlotsGoInOrderOfArrival(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	path := newPath(t)
	var owner *harness.Process
	for range 8 {
		owner = harness.Start(t, "node", "--slots", "8", path)
		ask(t, owner, "write start")
	}
	var line []*harness.Process
	for i := range 80 {
		line = append(line, awaitingSlot(t, path, "node", path))
		fmt.Fprintf(line[i].Stdin, "read\nwrite %d\n", i)
		line[i].Stdin.Close()
	}
	killed := map[int]bool{0: true, 40: true, 41: true}
	for i := range killed {
		kill(t, line[i])
	}
	owner.Finish()
	previous := "start"
	for i, p := range line {
		if !killed[i] {
			wantEqual(t, "what it found", p.Wait().Stdout, `{"value":"`+previous+`"}`+"\n"+`{"slot":7}`+"\n")
			previous = strconv.Itoa(i)
		}
	}
}

func TestFrozenWaitersKeepNoOneFromAFreeSlot(t *testing.T) {
	harness.SkipIfShort(t)
	for kind, request := range map[string]string{"register": "read", "ctss": "scan"} {
		for _, ending := range []string{"leaves", "is killed"} {
			t.Run(kind+" whose owner "+ending, func(t *testing.T) {
				t.Parallel()
				path := newPath(t)
				succeed(t, "init", "--kind", kind, "--slots", "1", path)
				owner := harness.Start(t, "node", path)
				ask(t, owner, request)
				var frozen, running []*harness.Process
				for _, freeze := range []bool{true, true, false, true, false, false} {
					p := awaitingSlot(t, path, "node", path)
					if freeze {
						p.Signal(syscall.SIGSTOP)
						awaitState(t, p.Pid(), "T")
						frozen = append(frozen, p)
					} else {
						running = append(running, p)
					}
					fmt.Fprintln(p.Stdin, request)
					p.Stdin.Close()
				}
				if ending == "is killed" {
					owner.Signal(syscall.SIGKILL)
				}
				owner.Finish()
				for _, p := range running {
					wantEqual(t, "a running one's status", p.Wait().Status, 0)
				}
				wantEqual(t, "those who keep their places", lineLength(t, path), len(frozen))
				for _, p := range frozen {
					p.Signal(syscall.SIGCONT)
					wantEqual(t, "a resumed one's status", p.Wait().Status, 0)
				}
			})
		}
	}
}

func TestNoOnePassesAFrozenWaiterForALocksSlot(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path, "--slots", "1")
	frozen, last := waiter(t, path), waiter(t, path)
	frozen.Signal(syscall.SIGSTOP)
	awaitState(t, frozen.Pid(), "T")
	first.Finish()
	time.Sleep(1500 * time.Millisecond) // in a register it would have been passed by now
	wantEqual(t, "the output of the one behind", last.Stdout(), "")
	frozen.Signal(syscall.SIGCONT)
	frozen.Expect("entered")
	frozen.Finish()
	last.Expect("entered")
}

func TestCtrlZLeavesTheLineForARegisterSlot(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	node := harness.Start(t, "node", "--slots", "1", "--algorithm", "counter", path) // whose readers need a slot
	ask(t, node, "write old")
	suspended, other := awaitingSlot(t, path, "set", path, "new"), awaitingSlot(t, path, "get", path)
	suspended.Signal(syscall.SIGTSTP)
	awaitState(t, suspended.Pid(), "T")
	node.Finish()
	wantEqual(t, "the value", wantSuccess(t, other.Wait()), "old")
	suspended.Signal(syscall.SIGCONT)
	wantSuccess(t, suspended.Wait())
	wantEqual(t, "the value", succeed(t, "get", path), "new")
}

func TestRegisterCommandsWaitForASlot(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	succeed(t, "set", "--slots", "1", "--algorithm", "counter", path, "old") // whose readers need a slot
	node := harness.Start(t, "node", path)
	ask(t, node, "read")

	var line []*harness.Process
	for _, args := range [][]string{{"get", path}, {"set", path, "lost"}, {"set", path, "new"}, {"get", path}, {"watch", path}} {
		line = append(line, awaitingSlot(t, path, args...))
	}
	wantEqual(t, "the line in status", report(t, path).Overflow, len(line))
	wantEqual(t, "the participant", report(t, path).Participants[0].Pid, node.Pid())
	succeed(t, "init", "--kind", "register", path)
	wantAsleep(t, line)

	line[1].Signal(syscall.SIGKILL)
	line[1].Wait()
	node.Signal(syscall.SIGKILL)
	wantEqual(t, "the first get", wantSuccess(t, line[0].Wait()), "old")
	wantEqual(t, "the second get", wantSuccess(t, line[3].Wait()), "new")
	line[4].Expect("new\n")
}
