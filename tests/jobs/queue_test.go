//go:build linux

package jobs_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/ctssnode/tests/harness"
)

// wakeUps counts how often the kernel has run a process's threads.
func wakeUps(pid int) (sum int) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	for _, thread := range threads {
		var running, waiting, runs int
		line, _ := os.ReadFile(thread) // the thread may have ended
		_, _ = fmt.Sscan(string(line), &running, &waiting, &runs)
		sum += runs
	}
	return sum
}

func TestAJobFarBackInLineIsNeverWoken(t *testing.T) {
	s := newScene(t)
	s.want("ctssnode init --kind lock --slots 1 L", "")
	first := s.hold()
	s.want("for i in 1 2 3; do "+queue+"L echo $i; done >/dev/null", "")
	all := s.jobs()
	if wakeUps(all[2].Pid) == 0 {
		t.Skip("this kernel keeps no schedstat")
	}
	harness.Eventually(t, "it sleeps without a break", func() bool {
		before := wakeUps(all[2].Pid)
		time.Sleep(1200 * time.Millisecond)
		return wakeUps(all[2].Pid) == before
	})
	s.want(fmt.Sprint("kill -9 ", all[1].Pid), "")
	first.Finish()
	s.wantFailure("ctssnode wait L", 1, "is lost")
	s.wantLogs("1\n3\n")
}

// A release leaves the hint stale, and anyone may spoil it.
func TestTheOrderDoesNotDependOnTheHintOfTheLastTicket(t *testing.T) {
	s := newScene(t)
	old := harness.ReleaseOfFormat(2).Binary(t)
	s.want(old+" lock --slots 1 L true", "")
	first := s.hold()
	var want []string
	for _, hint := range []string{"", `\0\0\0\0\0\0\0\0`, `\3`, `\377`, `\0\0\0\0\0\0\0\1`, `\377\377\377\377\377\377\377\377`} {
		s.want(`printf '`+hint+`' | dd of=L bs=1 seek=648 conv=notrunc status=none`, "")
		for _, program := range []string{"ctssnode", old, "ctssnode"} {
			want = append(want, fmt.Sprint(len(want)))
			s.want(fmt.Sprintf(`%s lock --background L sh -c 'echo %d >>order' >/dev/null 2>&1`, program, len(want)-1), "")
		}
	}
	first.Finish()
	s.want("ctssnode lock L cat order", strings.Join(want, " "))
}
