//go:build linux

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"

	"example.com/ctssnode/shm"
)

// A worker is a process with the arguments JOB PEER PATH NUMBER. It prints a line
// when it is ready, reads the times to begin and to end, and prints a tally.

// A window is when to work, by the monotonic clock.
type window struct{ begin, end time.Duration }

func work(args []string) {
	job, peer, path, number := args[0], args[1], args[2], must(strconv.Atoi(args[3]))
	var run func(window) tally
	switch job {
	case "lock":
		run = lockJob(peer, path, time.Duration(number))
	case "goroutines":
		run = goroutinesJob(peer, path, number)
	case "solo", "share":
		run = loopJob(job == "share", peer, path, number)
	case "update", "timed update":
		run = updateJob(job, peer, path, number)
	case "attempts":
		run = attemptsJob(path, number)
	default:
		run = registerJob(job, openRegister(peer, path, number), number)
	}
	fmt.Println("ready")
	var w window
	must(fmt.Scan(&w.begin, &w.end))
	if job != "lock" && job != "timed update" { // which warm up, or the first to start would have the lock to itself
		time.Sleep(w.begin - shm.Now())
	}
	check(json.NewEncoder(os.Stdout).Encode(run(w)))
}

func (s *session) worker(job, peer, path string, number int) *exec.Cmd {
	program := must(os.Executable())
	if inC(peer) {
		program = s.tools + "/pthread"
	}
	return exec.Command(program, "worker", job, peer, path, strconv.Itoa(number))
}

// race starts workers one by one, has them work at the same time, and returns
// their tallies.
func (s *session) race(workers ...*exec.Cmd) []tally {
	inputs, outputs := make([]io.Writer, len(workers)), make([]*bufio.Reader, len(workers))
	for i, w := range workers {
		w.Stderr, w.SysProcAttr = os.Stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
		inputs[i], outputs[i] = must(w.StdinPipe()), bufio.NewReader(must(w.StdoutPipe()))
		check(w.Start())
		must(outputs[i].ReadString('\n'))
	}
	begin := shm.Now() + 10*time.Millisecond + 5*time.Millisecond*time.Duration(len(workers))
	for _, input := range inputs {
		must(fmt.Fprintf(input, "%d %d\n", begin, begin+s.each))
	}
	time.Sleep(begin + s.each - shm.Now())
	tallies := make([]tally, len(workers))
	for i := range workers {
		check(json.NewDecoder(outputs[i]).Decode(&tallies[i]))
	}
	for _, w := range workers {
		check(w.Wait())
	}
	return tallies
}

func (s *session) perSecond(t tally) float64 { return float64(t.Count) / s.each.Seconds() }

// mapFile maps the first n bytes of a file, which is created if need be.
func mapFile(path string, n int) []byte {
	file := must(os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600))
	defer file.Close()
	check(file.Truncate(int64(n)))
	return must(syscall.Mmap(int(file.Fd()), 0, n, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED))
}
