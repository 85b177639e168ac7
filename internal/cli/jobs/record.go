package jobs

import (
	"strconv"
	"strings"
	"time"

	"example.com/ctssnode/internal/cli/exit"
)

// A record's file only grows, by a line for each event:
//
//	ended 1700000000000000000 "0"
//
// That is its name, the time in nanoseconds and a quoted value. A line that was cut short
// lacks its closing quote and counts for nothing, so an event is there whole or not at all.
// Each begins with a newline, which parts it from such a remnant.
type event string

const (
	lockNamed    event = "lock"
	commandNamed event = "command"
	queued       event = "queued"  // the pid; a record counts from here on
	started      event = "started" // the permits
	ended        event = "ended"   // the status
	logCut       event = "cut"     // why the log is incomplete
	foundLost    event = "lost"
	reported     event = "reported" // a wait has told what went wrong
)

func (e event) line(at time.Time, value string) []byte {
	return []byte("\n" + string(e) + " " + strconv.FormatInt(at.UnixNano(), 10) + " " + strconv.Quote(value))
}

// A State is how far a job has come.
type State string

// The states.
const (
	StateWaiting State = "waiting"
	StateRunning State = "running"
	StateEnded   State = "ended"
	StateLost    State = "lost" // its ctssnode is gone, and recorded no ending
)

// A Record is what is known of a job. The time of a step that it never took is zero.
type Record struct {
	Pid                    int
	Lock, Command, Permits string
	Log                    string // or "" if it has none
	State                  State
	Status                 exit.Status // once it has ended
	Queued, Started, Ended time.Time

	stem                string // the path of its file, without the suffix
	logTrouble          string
	alive               bool
	reported, knownLost bool
}

// parse reads a record's text. Whether its job was alive must be found out before the
// text is read, or a job that ends in between would seem lost.
func parse(text string, alive bool) Record {
	r := Record{alive: alive}
	for line := range strings.SplitSeq(text, "\n") {
		name, rest, _ := strings.Cut(line, " ")
		digits, quoted, _ := strings.Cut(rest, " ")
		nanoseconds, badTime := strconv.ParseInt(digits, 10, 64)
		if value, badValue := strconv.Unquote(quoted); badTime == nil && badValue == nil {
			r.apply(event(name), time.Unix(0, nanoseconds), value)
		}
	}
	switch {
	case !r.Ended.IsZero():
		r.State = StateEnded
	case !alive:
		r.State = StateLost
	case !r.Started.IsZero():
		r.State = StateRunning
	default:
		r.State = StateWaiting
	}
	return r
}

func (r *Record) apply(e event, at time.Time, value string) {
	number, notNumber := strconv.ParseUint(value, 10, 31)
	switch {
	case e == lockNamed:
		r.Lock, r.Queued = value, at
	case e == commandNamed:
		r.Command = value
	case e == queued && notNumber == nil:
		r.Pid = int(number)
	case e == started:
		r.Started, r.Permits = at, value
	case e == ended && notNumber == nil && number <= 255:
		r.Ended, r.Status = at, exit.Status(number)
	case e == logCut:
		r.logTrouble = value
	case e == foundLost:
		r.knownLost = true
	case e == reported:
		r.reported = true
	}
}

// Failed reports whether the job is over and did not succeed.
func (r Record) Failed() bool {
	return r.State == StateLost || r.State == StateEnded && r.Status != exit.OK
}

// amiss reports whether wait must name the job.
func (r Record) amiss() bool { return r.Failed() || r.logTrouble != "" }
