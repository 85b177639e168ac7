package jobs

import (
	"os"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/sys"
)

// A Job is this process, if [Launch] started it. It is safe for goroutines.
type Job struct {
	mu sync.Mutex
	handover
	logOnly bool
	log     int // or -1
	caller  int // the caller's standard error, until the job has its place; then -1
	writers []*logWriter

	begun, over bool
}

// Resume returns nil unless [Launch] started this process. It must come before
// anything reads the environment for the command.
func Resume(logOnly bool) *Job {
	h, found := takeHandover()
	if !found {
		return nil
	}
	j := &Job{handover: h, logOnly: logOnly, log: -1}
	j.caller, _ = sys.Dup(unix.Stderr) // or else the lock's own open fails too
	if len(j.logged) > 0 {
		j.openLog()
	}
	child.Detach(j.Ended)
	return j
}

// openLog leaves the output where it is if it fails.
func (j *Job) openLog() {
	var err error
	if j.log, err = openPrivate(logOf(j.stem, os.Getpid()), logFlags); err != nil {
		j.logged = nil
		j.say("the job has no log: " + err.Error())
	}
}

// Notice writes a line to the job's standard error.
func (j *Job) Notice(message string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.say(message)
}

// say has no one to tell if it fails.
func (j *Job) say(message string) {
	line := []byte("ctssnode: " + text.Escape(message) + "\n")
	if j.caller >= 0 {
		_ = writeAll(j.caller, line)
		return
	}
	if !j.begun && slices.Contains(j.logged, unix.Stderr) {
		_ = writeAll(j.log, line)
	}
	_ = writeAll(unix.Stderr, line)
}

func (j *Job) note(e event, value string) {
	if j.record < 0 {
		return
	}
	if err := writeAll(j.record, e.line(time.Now(), value)); err != nil {
		j.say("cannot add to the job's record: " + err.Error())
	}
}

// Placed lets [Launch] return. It can be called again.
func (j *Job) Placed() {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.ready < 0 {
		return
	}
	j.note(queued, strconv.Itoa(os.Getpid()))
	if j.logOnly && !j.begun { // the caller may be waiting for its pipes to close
		if nothing, err := openPrivate(os.DevNull, unix.O_WRONLY); err == nil {
			redirect(j.logged, nothing)
			unix.Close(nothing)
		}
	}
	closeAll(j.caller)
	_ = writeAll(j.ready, []byte{1}) // the caller may have been killed
	closeAll(j.ready)
	j.ready, j.caller = -1, -1
}

func redirect(descriptors []int, to int) {
	for _, fd := range descriptors {
		_ = unix.Dup3(to, fd, 0) // both are open
	}
}

// Starting is for when the job has the lock, and is about to run its command.
func (j *Job) Starting(permits string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.begun = true
	j.note(started, permits)
	if piped := onCallersPipe(); j.record >= 0 && piped != nil && !j.logOnly {
		// Without a relay the command writes to the pipe itself.
		if writer, err := startLogWriter(-1, unix.Stderr, relayVariable+"="+logOf(j.stem, os.Getpid())); err == nil {
			j.writeThrough(writer, piped)
		}
	}
	if len(j.logged) == 0 {
		return
	}
	screen := j.logged[0]
	if j.logOnly {
		screen = -1
	}
	if writer, err := startLogWriter(j.log, screen); err != nil {
		j.say("the output goes to the log alone, since no process could be started to show it: " + err.Error())
		redirect(j.logged, j.log)
	} else {
		j.writeThrough(writer, j.logged)
	}
}

func (j *Job) writeThrough(writer *logWriter, descriptors []int) {
	j.writers = append(j.writers, writer)
	redirect(descriptors, writer.input)
}

// Ended records the job's status, once its log is complete. Only the first call counts.
func (j *Job) Ended(status exit.Status) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.over {
		return
	}
	j.over = true
	for _, writer := range j.writers {
		if trouble := writer.flush(); trouble != "" {
			j.note(logCut, trouble)
		}
	}
	j.note(ended, strconv.Itoa(int(status)))
}

// Exit says what went wrong, if anything, and returns the status for this process.
func (j *Job) Exit(err error) exit.Status {
	if _, silent := err.(exit.Status); err != nil && !silent {
		j.Notice(err.Error())
	}
	j.Ended(exit.Of(err))
	return exit.Of(err)
}
