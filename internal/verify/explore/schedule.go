//go:build ctsshook

package explore

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// A chooser makes all the decisions of one run.
type chooser interface {
	// choose is called when some process can run. Unless it is nil, current can.
	choose(w *World, current *Process) move
	// took is called as a process takes its pending step.
	took(w *World, p *Process)
	// delay says whether a Post that finds its store buffer empty stays there.
	delay() bool
	// pick returns a number below n.
	pick(n int) int
}

// A move is a decision. Its target is a process, or the number that was picked.
type move struct {
	action action
	target int
}

// An action is also the letter that stands for it in a schedule.
type action byte

const (
	undecided action = 0
	run       action = 'r'
	kill      action = 'k'
	cancel    action = 'c'
	fault     action = 'f' // at the next access
	drain     action = 'd' // the oldest post in the buffer
	buffer    action = 'b'
	pick      action = 'p'
	freeze    action = 'z' // until it is killed
	pass      action = 't' // time, when no one can run
)

// A deviation is a decision that differs from the default one, which is to go on
// with the current process or else the first that can run, to buffer nothing and
// to pick 0.
type deviation struct {
	at int // counts the decisions
	move
}

type schedule []deviation

// String gives, for instance, "at,12r1,40k0".
func (s schedule) String() string {
	text := "at"
	for _, d := range s {
		text += fmt.Sprintf(",%d%c%d", d.at, d.action, d.target)
	}
	return text
}

// A Failure is a run that went wrong.
type Failure struct {
	Schedule string // for Replay
	Err      error
}

func (f *Failure) Error() string { return fmt.Sprintf("%v\nschedule %s", f.Err, f.Schedule) }

func (f *Failure) Unwrap() error { return f.Err }

// Replay repeats the run of a [Failure], and describes each step to trace unless
// that is nil.
func Replay(s Scenario, text string, trace io.Writer) error {
	c, err := parse(text)
	if err != nil {
		return fmt.Errorf("%q is not a schedule: %w", text, err)
	}
	if _, err := play(s, c, trace); err != nil {
		return &Failure{text, err}
	}
	return nil
}

func parse(text string) (chooser, error) {
	if digits, isSeed := strings.CutPrefix(text, "seed"); isSeed {
		seed, err := strconv.ParseUint(digits, 10, 64)
		return newSkew(seed), err
	}
	fields := strings.Split(text, ",")
	if fields[0] == "all" {
		return parsePath(fields[1:])
	} else if fields[0] != "at" {
		return nil, fmt.Errorf(`it must start with "seed", "at" or "all"`)
	}
	var s schedule
	for _, field := range fields[1:] {
		var d deviation
		if _, err := fmt.Sscanf(field, "%d%c%d", &d.at, &d.action, &d.target); err != nil {
			return nil, err
		}
		if !slices.Contains([]action{run, kill, cancel, fault, drain, buffer, pick}, d.action) || d.target < 0 {
			return nil, fmt.Errorf("%s is not a move", field)
		}
		s = append(s, d)
	}
	return &script{rest: s, sharing: new(sharing)}, nil
}
