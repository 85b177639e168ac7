package jobs

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/permit"
	"example.com/ctssnode/internal/cli/text"
)

// Table renders records for people.
func Table(records []Record) string {
	if len(records) == 0 {
		return ""
	}
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PID\tSTATE\tSTATUS\tTIME\tPERMITS\tLOCK\tCOMMAND")
	for _, r := range records {
		status := "-"
		if r.State == StateEnded {
			status = strconv.Itoa(int(r.Status))
		}
		fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%s\t%s\n", r.Pid, r.State, status, r.elapsed(),
			text.Escape(cmp.Or(r.Permits, "-")), text.Escape(r.Lock), text.Escape(r.Command))
	}
	table.Flush()
	return b.String()
}

// elapsed is how long the job has waited, has run, or ran.
func (r Record) elapsed() string {
	switch {
	case r.State == StateWaiting:
		return text.Duration(time.Since(r.Queued))
	case r.State == StateRunning:
		return text.Duration(time.Since(r.Started))
	case r.State == StateEnded && !r.Started.IsZero():
		return text.Duration(r.Ended.Sub(r.Started))
	}
	return "-"
}

// JSON renders a line for each record. Every line has every key.
func JSON(records []Record) string {
	var b strings.Builder
	for _, r := range records {
		permits := permit.List{}
		for name := range strings.FieldsFuncSeq(r.Permits, func(c rune) bool { return c == ',' }) {
			permits = append(permits, permit.Name(name))
		}
		b.WriteString(text.JSON(struct {
			Pid     int          `json:"pid"`
			Lock    string       `json:"lock"`
			Command string       `json:"command"`
			State   State        `json:"state"`
			Status  *exit.Status `json:"status"`
			Permits permit.List  `json:"permits"`
			Log     *string      `json:"log"`
			Queued  *time.Time   `json:"queued"`
			Started *time.Time   `json:"started"`
			Ended   *time.Time   `json:"ended"`
		}{r.Pid, r.Lock, r.Command, r.State, nullUnless(r.State == StateEnded, r.Status), permits,
			nullUnless(r.Log != "", r.Log), moment(r.Queued), moment(r.Started), moment(r.Ended)}))
	}
	return b.String()
}

func nullUnless[T any](known bool, value T) *T {
	if !known {
		return nil
	}
	return &value
}

func moment(t time.Time) *time.Time { return nullUnless(!t.IsZero(), t.UTC()) }

// outcome says in a line how a job ended.
func (r Record) outcome() string {
	how := fmt.Sprintf("failed with status %d after %s", r.Status, r.elapsed())
	switch {
	case r.State == StateLost:
		how = "is lost (its ctssnode was killed, or the machine restarted)"
	case r.Started.IsZero() && r.Status > 128:
		how = fmt.Sprintf("was cancelled, with status %d", r.Status)
	case r.Started.IsZero():
		how = fmt.Sprintf("never got the lock, and ended with status %d", r.Status)
	case r.Status == exit.OK:
		how = "succeeded after " + r.elapsed()
	}
	line := fmt.Sprintf("job %d %s: %s", r.Pid, how, r.Command)
	if r.amiss() && r.Log != "" {
		line += "; its log is " + r.Log
	}
	if r.logTrouble != "" {
		line += ", and lacks some output: " + r.logTrouble
	}
	return line
}
