//go:build linux

package jobs_test

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/tests/harness"
)

const queue = "ctssnode lock --background --log "

func TestWaitGivesOneJobsStatusAtAnyTime(t *testing.T) {
	s := newScene(t)
	s.want(`ln -s L link; pid=$(`+queue+`L sh -c 'exit 7')
		for name in L ./link "$PWD/L"; do ctssnode wait "$name" $pid 2>/dev/null; echo $?; done
		rm L; ctssnode wait L $pid 2>/dev/null; echo $?; ctssnode wait L; echo $?`, "7 7 7 7 0")
	s.wantFailure("ctssnode wait L 1", 127, "1 is no job")
	s.wantFailure("ctssnode wait L x", 64, "no pid")
	s.wantFailure("ctssnode wait typo", 66, "check the name")
	s.wantFailure("ctssnode lock --log L true", 64, "--background")
	s.wantFailure(`ctssnode wait L "$(`+queue+`L sh -c 'until ctssnode jobs | grep -q running; do :; done; ctssnode wait L')"`, 64)
}

func TestWaitNamesEachFailureOnce(t *testing.T) {
	s := newScene(t)
	first := s.hold()
	s.want(`{ `+queue+`L true; `+queue+`L sh -c 'echo why; exit 3'; `+queue+`L no-such-command; `+queue+`-w .05 -E 9 L true
		kill "$(`+queue+`L echo cancelled)"; kill -9 "$(`+queue+`L echo killed)"; `+queue+`other false; } >/dev/null`, "")
	s.awaitStates("waiting waiting waiting ended ended lost ended")
	s.wantFailure("ctssnode wait -w 0 -E 5 L", 5, "timed out, with ")
	first.Finish()
	r := s.wantFailure("ctssnode wait L", 1, "status 3", "status 69", "never got the lock", "was cancelled", "is lost")
	all := s.jobs()
	if strings.Count(r.Stderr, "\n") != 5 || !strings.Contains(r.Stderr, all[1].Log) {
		t.Errorf("it said:\n%s", r.Stderr)
	}
	if logs := s.logs(); !strings.HasPrefix(logs, "why\nctssnode: cannot run") {
		t.Errorf("the logs have %q", logs)
	}
	s.want("ctssnode wait L", "")
	s.wantFailure(fmt.Sprint("ctssnode wait L ", all[4].Pid), 143)
	s.wantFailure(fmt.Sprint("ctssnode wait L ", all[5].Pid), 137)
	s.wantFailure(fmt.Sprint("ctssnode wait L ", all[0].Pid, " ", all[1].Pid), 1, "status 3")
	s.wantFailure("ctssnode wait other", 1)
}

func TestWaitOnATerminalSaysThatTheLockIsPaused(t *testing.T) {
	s := newScene(t)
	s.want("{ ctssnode lock L true; ctssnode permits L --pause; "+queue+"L true; } >/dev/null 2>&1", "")
	_, screen := s.onTerminal("ctssnode wait L; echo status $?; read line")
	if shown := s.linesUntil(screen, "ctssnode: waiting for 1 job"); !strings.Contains(shown, "paused") {
		t.Errorf("the terminal showed %q", shown)
	}
	s.want("ctssnode permits L --resume >/dev/null; ctssnode wait L", "")
}

func TestJobsTellsAllOfAJob(t *testing.T) {
	s := newScene(t)
	s.want(`mkfifo go; `+queue+`--permits 5,left --weight 2 L sh -c 'read line <go' $'\e[2J\n\xff' >/dev/null`, "")
	j := s.jobs()[0]
	if j.State != "running" || j.Status != nil || j.Ended != nil || j.Started.Before(*j.Queued) ||
		fmt.Sprintf("%s", j.Permits) != `[5 "left"]` || !strings.HasSuffix(j.Lock, "/L") {
		t.Errorf("got %+v", j)
	}
	if table := s.run("ctssnode jobs L").Stdout; strings.Count(table, "\n") != 2 || !strings.Contains(table, `\x1b[2J\n\xff`) {
		t.Errorf("the table is %q", table)
	}
	s.want(`echo >go; ctssnode wait L; find state -perm /077`, "")
	if j = s.jobs()[0]; j.State != "ended" || *j.Status != 0 || j.Ended.Before(*j.Started) {
		t.Errorf("got %+v", j)
	}
}

func TestARecordIsReadableWhateverTheUmask(t *testing.T) {
	newScene(t).want("{ "+queue+"L true; (umask 777; "+queue+"L true); } >/dev/null; find state -name '*.job' -printf '%m '", "600 600")
}

func TestARefusedJobLeavesNoRecord(t *testing.T) {
	s := newScene(t)
	s.wantFailure(queue+"L no-such-command", 69, "cannot run")
	s.hold()
	s.wantFailure(queue+"-n -E 7 L true", 7)
	s.want("find state -name '*.job' -o -name '*.log'", "")
}

func TestTheCommandOfALostJobGoesOnWithItsLog(t *testing.T) {
	s := newScene(t)
	s.want(`mkfifo go; kill -9 "$(`+queue+`L sh -c 'read line <go; echo goes on')"`, "")
	s.wantFailure("ctssnode wait L", 1, "is lost")
	s.want("ctssnode lock -n L true || echo >go", "")
	harness.Eventually(t, "the log has the output", func() bool { return s.logs() == "goes on\n" })
}

func TestAKillAtAnyMomentLeavesASoundRecord(t *testing.T) {
	s := newScene(t)
	rounds := harness.Size(5, 30, 500)
	s.want(fmt.Sprintf(`for i in $(seq %d); do
		pid=$(%sL true); for ((j = i %% 30 * 20; j > 0; j--)); do :; done; kill -9 $pid 2>/dev/null
		done; ctssnode wait L 2>/dev/null; true`, rounds, queue), "")
	all := s.jobs()
	for _, j := range all {
		if j.Command != "true" || j.State != "lost" && (j.State != "ended" || *j.Status != 0) {
			t.Errorf("got %+v", j)
		}
	}
	if len(all) != rounds {
		t.Errorf("there are %d records of %d jobs", len(all), rounds)
	}
}

func TestAStoppedJobLeavesTheLine(t *testing.T) {
	s := newScene(t)
	first := s.hold()
	s.want("{ "+queue+"L true; "+queue+"L true; } >/dev/null", "")
	stopped := s.jobs()[0].Pid
	_ = syscall.Kill(stopped, syscall.SIGTSTP) // a failure shows below
	harness.Eventually(t, "it has stopped", func() bool {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", stopped))
		return strings.Contains(string(stat), ") T ")
	})
	first.Finish()
	s.awaitStates("waiting ended")
	s.want(fmt.Sprint("kill -CONT ", stopped, "; ctssnode wait L"), "")
}

func TestWithNoPlaceForRecordsAJobStillRuns(t *testing.T) {
	s := newScene(t)
	const nowhere = "export XDG_STATE_HOME=/dev/null/state; "
	s.wantFailure(nowhere+queue+"L echo it ran >/dev/null && "+queue+"L echo it ran", 0, "no record", "XDG_STATE_HOME", "it ran")
	s.wantFailure(nowhere+"ctssnode wait L", 66, "XDG_STATE_HOME")
	s.want(`unset XDG_STATE_HOME; export HOME=$PWD; `+queue+`L true >/dev/null; ctssnode wait L; ls .local/state`, "ctssnode")
}

func TestWaitSaysThatALogIsIncomplete(t *testing.T) {
	s := newScene(t)
	s.wantFailure("ulimit -f 8192; "+queue+"L head -c 9000000 /dev/zero; ctssnode wait L", 0, "succeeded", "lacks some output: file too large")
	s.want("ctssnode wait L", "")
}

func TestTheLimitOfJobsIsRefusedClearly(t *testing.T) {
	harness.SkipIfShort(t)
	s := newScene(t)
	if os.Geteuid() != 0 {
		t.Skip("needs root, whose other processes ulimit -u does not count")
	}
	first := s.hold()
	const limited = "ulimit -u 160; "
	s.want(limited+"for i in $(seq 20); do "+queue+"L true >/dev/null || exit; done", "")
	s.wantFailure(limited+queue+"L true", 71, "you have 20 jobs", "ulimit -u of 160", "xargs -P")
	s.wantFailure(fmt.Sprintf("kill -9 %d; ctssnode wait L %[1]d", s.jobs()[7].Pid), 137)
	harness.Eventually(t, "there is room again", func() bool { return s.run(limited+queue+"L true").Status == 0 })
	first.Finish()
}
