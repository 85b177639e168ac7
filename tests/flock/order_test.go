//go:build linux

package flock_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/tests/harness"
)

func TestServesInOrderOfArrival(t *testing.T) {
	harness.SkipIfShort(t)
	for name, c := range map[string]struct {
		options string
		callers int
	}{"flock": {"", 80}, "fcntl": {"--fcntl", 12}} { // 80 are more than a line has slots
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			holder := s.hold(c.options)
			var all, survivors []*harness.Process
			var want []string
			for i := range c.callers {
				all = append(all, s.queue(c.options, strconv.Itoa(i)))
			}
			for i, p := range all {
				if i%7 == 0 {
					p.Signal(syscall.SIGKILL)
					p.Wait()
				} else {
					survivors, want = append(survivors, p), append(want, strconv.Itoa(i))
				}
			}
			barger := s.shell("until flock -n " + c.options + " f -c 'echo barger >>log'; do :; done")
			holder.Finish()
			s.served(strings.Join(want, " ")+" barger", append(survivors, barger)...)
		})
	}
}

func TestSharedCallersDoNotStarveAnExclusiveOne(t *testing.T) {
	s := newScene(t)
	holder := s.hold("-s")
	writer := s.queue("", "writer")
	s.exits(1, "-sn f true")
	s.exits(1, "-s -w .02 f true")
	reader := s.queue("-s", "reader")
	s.served("writer reader", holder, writer, reader)
}

func TestSharedWaitersEnterTogether(t *testing.T) {
	s := newScene(t)
	holder := s.hold("")
	first, second := s.enqueue(s.flock("-s f -c", holding)), s.enqueue(s.flock("-s f -c", holding))
	writer := s.queue("", "writer")
	holder.Finish()
	first.Expect("held")
	second.Expect("held")
	s.served("writer", first, second, writer)
}

func TestExcludesAndIsExcludedByInstalledFlock(t *testing.T) {
	harness.SkipIfShort(t)
	real, _ := installed(t)
	s := newScene(t)
	s.must(os.WriteFile(filepath.Join(s.dir, "f"), []byte("0\n"), 0o600))
	const rounds = 40
	var workers []*harness.Process
	for _, flock := range []string{"flock", "flock", "flock -w 600", "flock -o", real, real} {
		workers = append(workers, s.shell(fmt.Sprintf(
			`for i in $(seq %d); do %s --verbose f -c 'read n <f; echo $((n+1)) >f' >/dev/null; done`, rounds, flock)))
	}
	s.served("", workers...)
	for _, w := range workers {
		if w.Stderr() != "" {
			t.Errorf("lines that come and go failed someone: %s", w.Stderr())
		}
	}
	if got, _ := os.ReadFile(filepath.Join(s.dir, "f")); string(got) != fmt.Sprintln(rounds*len(workers)) {
		t.Errorf("counted to %q, want %d", got, rounds*len(workers))
	}
}

func TestSharedTriesNeverFailEachOther(t *testing.T) {
	harness.SkipIfShort(t)
	s := newScene(t)
	var workers []*harness.Process
	for _, options := range []string{"-sn", "-sn", "-sn", "-s"} {
		workers = append(workers, s.shell("for i in $(seq 40); do flock "+options+" f true || exit; done"))
	}
	s.served("", workers...)
	if _, err := os.Stat(s.lines); err == nil {
		t.Error("the folder was made though no one waited")
	}
}

// A frozen waiter stands for one that is just passing through the line.
func TestTryYieldsOnlyToWaitersThatItConflictsWith(t *testing.T) {
	s := newScene(t)
	holder := s.hold("")
	reader := s.queue("-s", "reader")
	s.stop(reader, syscall.SIGSTOP)
	holder.Finish()
	s.exits(0, "-sn f true")
	s.exits(1, "-n f true")
	reader.Signal(syscall.SIGCONT)
	s.served("reader", reader)
}

func TestCtrlZGivesUpThePlace(t *testing.T) {
	for place, want := range []string{"1 2 0", "0 2 1"} {
		t.Run(want, func(t *testing.T) {
			s := newScene(t)
			holder := s.hold("")
			var callers []*harness.Process
			for i := range 3 {
				cmd := s.flock("f -c", fmt.Sprint("echo ", i, " >>log"))
				cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // an orphaned group never stops
				callers = append(callers, s.enqueue(cmd))
			}
			for range 2 {
				s.stop(callers[place], syscall.SIGTSTP)
				s.awaitWaiting(2)
				callers[place].Signal(syscall.SIGCONT)
				s.awaitPlace(callers[place], 3)
			}
			holder.Finish()
			s.served(want, callers...)
		})
	}
}

func TestTimeoutLeavesNothingBehind(t *testing.T) {
	s := newScene(t)
	holder := s.hold("")
	atHead := s.shell("exec 9>f; flock -w .05 9; echo status $?; read line")
	atHead.Expect("status 1")
	waiter := s.queue("", "waiter")
	inLine := s.shell("exec 9>f; flock -w .05 9; echo status $?; read line")
	inLine.Expect("status 1")
	s.served("waiter", holder, waiter)
	s.exits(0, "-n f true") // while both descriptors are still open
}

func TestSignalEndsAWaiterAndItsRegion(t *testing.T) {
	s := newScene(t)
	holder := s.hold("")
	waiter := s.queue("", "waiter")
	waiter.Signal(syscall.SIGTERM)
	waiter.Wait()
	if got := waiter.Cmd.ProcessState.Sys().(syscall.WaitStatus); got.Signal() != syscall.SIGTERM {
		t.Errorf("the waiter ended with %v", waiter.Cmd.ProcessState)
	}
	s.served("", holder)
}

func TestRangesWaitOnlyForWhatTheyOverlap(t *testing.T) {
	s := newScene(t)
	holder := s.hold("-s --length 10")
	writer := s.queue("--length 20", "writer")
	s.exits(0, "-n --start 20 f true")
	s.exits(0, "--start 20 --length 5 f true")
	s.exits(0, "-n f true")
	s.exits(1, "-sn --length 5 f true")
	s.exits(1, "-n --start 19 f true")
	reader := s.queue("-s --start 5 --length 10", "reader")
	whole := s.queue("--fcntl", "whole")
	s.served("writer reader whole", holder, writer, reader, whole)
}

func TestStatusShowsTheLine(t *testing.T) {
	s := newScene(t)
	ctssnode := func(args ...string) *harness.Process {
		return harness.StartCmd(s, s.command(harness.Binary(s), args...))
	}
	s.must(os.WriteFile(filepath.Join(s.dir, "f"), []byte("data"), 0o600))
	s.must(os.Link(filepath.Join(s.dir, "f"), filepath.Join(s.dir, "other name")))
	s.ends(65, ctssnode("status", "f"))
	holder := s.hold("")
	first, second := s.queue("", "first"), s.queue("-s", "second")
	s.stop(second, syscall.SIGSTOP)

	var report status.Report
	s.must(json.Unmarshal([]byte(s.ends(0, ctssnode("status", "--json", "other name")).Stdout), &report))
	if report.Kind != "flock" || len(report.Waiters) != 2 {
		t.Fatalf("reported %+v", report)
	}
	if w := report.Waiters; w[0].Pid != first.Pid() || w[0].Weight != 1 || w[0].Stopped || *w[0].Seconds < *w[1].Seconds ||
		w[1].Pid != second.Pid() || w[1].Weight != 0 || !w[1].Stopped ||
		w[1].Command != harness.Binary(s)+" flock -s f -c 'echo second >>log'" {
		t.Errorf("reported the waiters %+v", w)
	}
	if h := report.Holders; len(h) == 0 {
		t.Log("/proc/locks numbers this file system's devices in its own way")
	} else if len(h) != 1 || h[0].Pid != holder.Pid() || !strings.Contains(h[0].Command, holding) {
		t.Errorf("reported the holders %+v", h)
	}

	watcher := ctssnode("status", "--watch", "f")
	watcher.Expect("waiter 2, stopped")
	second.Signal(syscall.SIGCONT)
	s.served("first second", holder, first, second)
	watcher.Expect("free")
}
