// Package timeline draws the last rounds of a stress run as one HTML page that
// needs no other file.
package timeline

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/stress/history"
)

//go:embed page.html
var page string

//go:embed page.js
var script string

// A Run is what the page shows of one run.
type Run struct {
	Title    string
	Failed   bool
	Summary  string
	Rounds   []history.Round
	Suspects []check.Span // of the operations to mark
}

// What the script draws. Times are those of the history.
type (
	chart struct {
		Title   string       `json:"title"`
		Failed  bool         `json:"failed"`
		Summary string       `json:"summary"`
		Rounds  []check.Span `json:"rounds"`
		Lanes   []*lane      `json:"lanes"`
	}
	lane struct {
		Pid  int   `json:"pid"`
		Bars []bar `json:"bars"` // operations and holds, in order
		// Freezes lie over the bars.
		Freezes []bar `json:"freezes"`
		Kill    *bar  `json:"kill"`
	}
	bar struct {
		Kind    string `json:"k"`
		Begin   int64  `json:"b"`
		End     int64  `json:"e"`
		Note    string `json:"n,omitempty"`
		Suspect bool   `json:"s,omitempty"`
	}
)

// Write writes the page.
func Write(w io.Writer, runs ...Run) error {
	charts := make([]chart, len(runs))
	for i, run := range runs {
		charts[i] = run.chart()
	}
	data, err := json.Marshal(charts) // which escapes <, so no text can end the script
	if err != nil {
		return err
	}
	head, tail, _ := strings.Cut(page, "/* script */")
	_, err = fmt.Fprintf(w, "%s\"use strict\";\nconst runs = %s;\n%s%s", head, data, script, tail)
	return err
}

func (r Run) chart() chart {
	c := chart{r.Title, r.Failed, r.Summary, []check.Span{}, []*lane{}}
	lanes := map[int]*lane{}
	laneOf := func(pid int) *lane {
		if lanes[pid] == nil {
			lanes[pid] = &lane{Pid: pid, Bars: []bar{}, Freezes: []bar{}}
			c.Lanes = append(c.Lanes, lanes[pid])
		}
		return lanes[pid]
	}
	for _, round := range r.Rounds {
		c.Rounds = append(c.Rounds, round.Span)
		for _, op := range round.Ops {
			laneOf(op.Pid).add(op, r.suspects(op))
		}
		for _, f := range round.Freezes {
			l := laneOf(f.Pid)
			l.Freezes = append(l.Freezes, bar{Kind: "frozen", Begin: f.Begin, End: f.End})
		}
		for _, k := range round.Kills {
			note := "between operations"
			if k.Inside != "" {
				note = "in " + k.Inside
			}
			laneOf(k.Pid).Kill = &bar{Kind: "killed", Begin: k.Begin, End: k.End, Note: note}
		}
	}
	for _, l := range c.Lanes {
		l.stretchHolds()
	}
	return c
}

// suspects goes by the beginning alone, as a request's span includes its hold.
func (r Run) suspects(op history.Op) bool {
	return slices.ContainsFunc(r.Suspects, func(s check.Span) bool { return s.Begin == op.Begin })
}

func (l *lane) add(op history.Op, suspect bool) {
	l.Bars = append(l.Bars, bar{op.Call.String(), op.Begin, op.End, note(op), suspect})
	if op.Admitted {
		l.Bars = append(l.Bars, bar{history.Holding, op.End, op.End, weight(op), suspect})
	} else if op.Call == history.Permits && !op.Killed {
		hold := l.Bars[len(l.Bars)-2]
		hold.Begin, hold.End = op.End, op.End
		l.Bars = append(l.Bars, hold)
	}
}

// stretchHolds makes each hold last until the next call, or else the kill.
func (l *lane) stretchHolds() {
	for i := range l.Bars {
		switch hold := &l.Bars[i]; {
		case hold.Kind != history.Holding:
		case i+1 < len(l.Bars):
			hold.End = l.Bars[i+1].Begin
		case l.Kill != nil:
			hold.End = max(hold.End, l.Kill.Begin)
		}
	}
}

func note(op history.Op) string {
	var notes []string
	switch op.Call {
	case history.Write, history.Propose:
		notes = append(notes, value(op.Value))
	case history.Swap, history.Update:
		notes = append(notes, value(op.Old)+" to "+value(op.Value))
	case history.Label:
		notes = append(notes, entry(check.Entry{Slot: op.Slot, Value: op.Value}))
	case history.Lock, history.TryLock:
		notes = append(notes, weight(op))
	case history.Resize:
		notes = append(notes, fmt.Sprint("limit ", op.Weight))
	}
	switch {
	case op.Killed:
		notes = append(notes, "never finished")
	case op.Call == history.Read:
		notes = append(notes, value(op.Value))
	case op.Refused && op.Call == history.Propose:
		notes = append(notes, "found "+value(op.Old))
	case op.Refused:
		notes = append(notes, "refused")
	case op.Call == history.Permits:
		notes = append(notes, fmt.Sprint(op.Permits))
	case op.Abandoned:
		notes = append(notes, "told abandoned")
	case (op.Call == history.Lock || op.Call == history.TryLock) && !op.Admitted:
		notes = append(notes, "gave up")
	}
	for _, e := range op.Entries {
		notes = append(notes, entry(e))
	}
	return strings.Join(notes, ", ")
}

func entry(e check.Entry) string { return fmt.Sprintf("slot %d: %s", e.Slot, value(e.Value)) }

func value(v check.Value) string {
	switch v {
	case check.Nothing:
		return "never written"
	case history.Torn:
		return "torn bytes"
	}
	return fmt.Sprint(v)
}

func weight(op history.Op) string {
	if op.Weight == 0 {
		return "shared"
	}
	return fmt.Sprint("weight ", op.Weight)
}
