package status

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"example.com/ctssnode/internal/cli/text"
)

// Table renders the report for people, under the name that they gave the region.
func (r Report) Table(name string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s (%s, %s, ", text.Escape(name), r.Kind, r.Algorithm, text.Count(r.Slots, "slot"))
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	if r.Lock != nil {
		fmt.Fprintf(&b, "limit %d): %s\n", r.Limit, r.summary())
		if len(r.Holders)+len(r.Waiters) > 0 {
			fmt.Fprintln(table, "STATE\tPID\tWEIGHT\tTIME\tCOMMAND")
		}
		for _, holder := range r.Holders {
			fmt.Fprintln(table, "holder"+holder.row())
		}
		for i, waiter := range r.Waiters {
			fmt.Fprintln(table, "waiter "+strconv.Itoa(i+1)+waiter.row())
		}
	} else {
		fmt.Fprintf(&b, "values up to %s): %s\n",
			text.Count(r.MaxValue, "byte"), text.Count(len(r.Participants), "participant"))
		if len(r.Participants) > 0 {
			fmt.Fprintln(table, "SLOT\tPID\tCOMMAND")
		}
		for _, p := range r.Participants {
			fmt.Fprintf(table, "%d%s\t%d\t%s\n", p.Slot, p.remark(), p.Pid, text.Escape(p.Command))
		}
	}
	table.Flush()
	if r.Lock != nil {
		b.WriteString(r.notes())
	}
	if r.Overflow > 0 {
		fmt.Fprintf(&b, "%d more waiting for a slot\n", r.Overflow)
	}
	return b.String() + r.labelTable()
}

func (r Report) summary() string {
	s := "free"
	if waiting := len(r.Waiters) + r.Overflow; len(r.Holders)+waiting > 0 {
		s = text.Count(len(r.Holders), "holder") + ", " + text.Count(waiting, "waiter")
	} else if r.SlotsFull {
		s = "no holder, but every slot is taken"
	}
	if r.Abandoned {
		s += ", abandoned"
	}
	if r.Paused {
		s += ", paused"
	}
	return s
}

// notes returns the lines below the table, whose columns scripts rely on.
func (l *Lock) notes() (lines string) {
	for _, h := range l.Holders {
		switch {
		case h.Flock:
			lines += fmt.Sprintf("pid %d holds flock(2) on the file, and did not queue\n", h.Pid)
		case len(h.Permits) == 1:
			lines += fmt.Sprintf("pid %d has permit %s\n", h.Pid, h.Permits)
		case len(h.Permits) > 1:
			lines += fmt.Sprintf("pid %d has permits %s\n", h.Pid, h.Permits)
		}
		for _, k := range h.Keepers {
			lines += fmt.Sprintf("pid %d has ended; pid %d keeps its hold: %s\n", h.Pid, k.Pid, text.Escape(k.Command))
		}
	}
	for _, remark := range l.Remarks() {
		lines += text.Escape(remark) + "\n"
	}
	if l.SlotsFull {
		lines += "every slot is taken, so a new request waits until a handle closes or a holder leaves\n"
	}
	return lines
}

// row continues a line that began with the request's state.
func (r Row) row() string {
	weight := "shared"
	if r.Weight > 0 {
		weight = strconv.Itoa(r.Weight)
	}
	return fmt.Sprintf("%s\t%d\t%s\t%s\t%s", r.remark(), r.Pid, weight, r.elapsed(), text.Escape(r.Command))
}

func (r Row) elapsed() string {
	if r.Seconds == nil {
		return "?"
	}
	return text.Duration(time.Duration(*r.Seconds * float64(time.Second)))
}

func (p Participant) remark() string {
	switch {
	case p.Stopped:
		return ", stopped"
	case !p.Local:
		return ", other pid namespace"
	}
	return ""
}
