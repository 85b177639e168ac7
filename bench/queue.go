//go:build linux

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A queuer is a program that queues jobs, and keeps each one's output in a file.
type queuer struct {
	name    string
	command []string // to which a job's is appended
	longest int      // the longest queue to try
}

func (q queuer) String() string { return q.name }

const shortQueue, longQueue = 300, 3000

func (s *session) queues() {
	t := table{{"program", "enqueue, 300 waiting", "enqueue, 3,000 waiting", "memory for each", "300 idle, of a core", "from one job to the next"}}
	for _, q := range chosen(s,
		queuer{"ctssnode", []string{s.tools + "/ctssnode", "lock", "--background", "--log", "lock"}, longQueue},
		queuer{"nq", []string{"nq"}, longQueue},
		queuer{"task-spooler", []string{"tsp"}, shortQueue}, // its server takes about 1,000
	) {
		if _, err := exec.LookPath(q.command[0]); err != nil {
			fmt.Printf("There is no %s, so its row is skipped.\n\n", q.name)
			continue
		}
		gaps := samples{}
		for range s.rounds {
			gaps.add(q.name, s.newQueue(q).gap())
		}
		line := s.newQueue(q)
		short, long := duration(line.grow(shortQueue)), "too many"
		time.Sleep(10 * s.each)
		memory, idle := memoryOf(descendants())/shortQueue, busyShare(descendants(), 80*s.each)
		if q.longest >= longQueue {
			long = duration(line.grow(longQueue))
		}
		line.end()
		t.row(q.name, short, long, size(memory), fmt.Sprintf("%.2f%%", 100*idle), gaps[q.name].time())
	}
	s.report.table("queue", t)
}

// A queue is one use of a queuer. Its processes are this one's descendants, even
// those that detach themselves.
type queue struct {
	queuer
	folder string
	gate   *os.File // the first job runs until this is closed
	length int
}

func (s *session) newQueue(q queuer) *queue {
	check(unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0))
	folder := s.newPath()
	check(os.Mkdir(folder, 0o700))
	check(unix.Mkfifo(folder+"/gate", 0o600))
	line := &queue{queuer: q, folder: folder, gate: must(os.OpenFile(folder+"/gate", os.O_RDWR, 0))}
	line.add("cat", "gate")
	return line
}

// add returns the nanoseconds that the caller waited.
func (q *queue) add(job ...string) float64 {
	cmd := exec.Command(q.command[0], slices.Concat(q.command[1:], job)...)
	cmd.Dir = q.folder
	cmd.Env = append(os.Environ(), "XDG_STATE_HOME="+q.folder, "NQDIR="+q.folder, "TMPDIR="+q.folder, "TS_SOCKET="+q.folder+"/socket")
	began := time.Now()
	check(cmd.Run())
	q.length++
	return float64(time.Since(began))
}

// grow returns the median time to add one of the last hundred jobs.
func (q *queue) grow(length int) float64 {
	var times sample
	for q.length <= length {
		times = append(times, q.add("true"))
	}
	return times[len(times)-100:].median()
}

// gap returns the median time between the starts of two queued jobs that do next to nothing.
func (q *queue) gap() float64 {
	const jobs = 30
	defer q.end()
	for range jobs {
		q.add("sh", "-c", "exec date +%s%N >>starts")
	}
	time.Sleep(100 * time.Millisecond)
	q.gate.Close()
	var lines []string
	for ; len(lines) < jobs; time.Sleep(100 * time.Millisecond) {
		text, _ := os.ReadFile(q.folder + "/starts") // it may be yet to be written
		lines = strings.Fields(string(text))
	}
	var gaps sample
	for i := range jobs - 1 {
		gaps = append(gaps, float64(must(strconv.ParseInt(lines[i+1], 10, 64))-must(strconv.ParseInt(lines[i], 10, 64))))
	}
	return gaps.median()
}

// end stops every process before it kills any, so that no job starts meanwhile.
func (q *queue) end() {
	for left := descendants(); len(left) > 0; left = descendants() {
		for _, sig := range []syscall.Signal{unix.SIGSTOP, unix.SIGKILL} {
			for _, pid := range left {
				_ = unix.Kill(pid, sig) // it may have ended
			}
		}
		for _, pid := range left {
			_, _ = unix.Wait4(pid, nil, 0, nil) // it may be another's child as yet
		}
	}
	check(unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 0, 0, 0, 0))
	q.gate.Close()
	check(os.RemoveAll(q.folder))
}

// descendants lists parents before their children.
func descendants() []int {
	children := map[int][]int{}
	for _, path := range must(filepath.Glob("/proc/[0-9]*/stat")) {
		line, _ := os.ReadFile(path) // it may have ended
		if fields := strings.Fields(string(line[bytes.LastIndexByte(line, ')')+1:])); len(fields) > 1 {
			parent := must(strconv.Atoi(fields[1]))
			children[parent] = append(children[parent], must(strconv.Atoi(filepath.Base(filepath.Dir(path)))))
		}
	}
	all := children[os.Getpid()]
	for i := 0; i < len(all); i++ {
		all = append(all, children[all[i]]...)
	}
	return all
}

// memoryOf adds up the proportional set sizes, in bytes.
func memoryOf(pids []int) (sum float64) {
	for _, pid := range pids {
		var kib float64
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid)) // one that has ended has none
		_, rest, _ := strings.Cut(string(text), "\nPss:")
		_, _ = fmt.Sscan(rest, &kib)
		sum += 1024 * kib
	}
	return sum
}

// busyShare returns how much of one core the processes use over a time.
func busyShare(pids []int, over time.Duration) float64 {
	used := func() (sum float64) {
		for _, pid := range pids {
			for _, path := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))) {
				var nanoseconds float64
				text, _ := os.ReadFile(path) // the thread may have ended
				_, _ = fmt.Sscan(string(text), &nanoseconds)
				sum += nanoseconds
			}
		}
		return sum
	}
	began, before := time.Now(), used()
	time.Sleep(over)
	elapsed := time.Since(began)
	return max(used()-before, 0) / float64(elapsed)
}
