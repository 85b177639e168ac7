// Package status describes a region to people and to scripts.
package status

import (
	"fmt"
	"slices"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/permit"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/layout"
)

// A Report is the state of a region. Its JSON form is that of status --json.
type Report struct {
	Kind      layout.Kind `json:"kind"`
	Algorithm string      `json:"algorithm"`
	Slots     int         `json:"slots"`
	*Lock                 // nil for other kinds
	*Values               // nil for a lock
	Overflow  int         `json:"overflow"`        // how many wait for a slot
	Labels    []Label     `json:"labels,omitzero"` // nil unless asked for
}

// Lock is the part of a report that only a lock has.
type Lock struct {
	Limit     int   `json:"limit"`
	Abandoned bool  `json:"abandoned"`
	Holders   []Row `json:"holders"`
	Waiters   []Row `json:"waiters"`              // in order
	SlotsFull bool  `json:"slots_full,omitempty"` // a new request would wait for a slot

	Permits permit.List `json:"permits,omitempty"` // if they have names
	Paused  bool        `json:"paused,omitempty"`

	changed, lost bool
}

// Values is the part of a report that registers and timestamp systems have.
type Values struct {
	MaxValue     int           `json:"max_value"`
	Participants []Participant `json:"participants"`
}

// A Participant is the live owner of a slot.
type Participant struct {
	Slot    int    `json:"slot"`
	Pid     int    `json:"pid"`
	Local   bool   `json:"local"` // Pid belongs to the observer's pid namespace
	Stopped bool   `json:"stopped"`
	Command string `json:"command"`
}

// A Row is a holder or a waiter.
type Row struct {
	Participant
	Weight  int         `json:"weight"`  // 0 if shared
	Seconds *float64    `json:"seconds"` // held or waited; nil if unknown
	Permits permit.List `json:"permits,omitempty"`
	Flock   bool        `json:"flock,omitempty"`   // it holds only flock(2), and has no slot
	Keepers []Keeper    `json:"keepers,omitempty"` // if Pid has ended

	exclusive bool
}

// A Keeper is a process that has inherited a hold.
type Keeper struct {
	Pid     int    `json:"pid"`
	Command string `json:"command"`
}

// Gather describes the region at path. It takes no slot and never waits.
func Gather(path string) (Report, error) {
	r, err := layout.Observe(path)
	if err != nil {
		return Report{}, exit.CannotOpen.Wrap(layout.OpenError(path, err))
	}
	defer r.Close()
	if r.Kind == layout.Lock {
		s, err := mutex.Inspect(path)
		if err != nil {
			return Report{}, exit.CannotOpen.Wrap(err)
		}
		report := OfLock(s)
		report.Holders = append(report.Holders, FlockHolders(path, s)...)
		findKeepers(path, report.Holders)
		return report, nil
	}
	report := Report{Kind: r.Kind, Algorithm: string(r.Algorithm), Slots: r.Slots,
		Values: &Values{MaxValue: r.MaxValue, Participants: []Participant{}}}
	live, err := r.Participants()
	if err == nil {
		report.Overflow, err = r.LineLength()
	}
	if err != nil {
		return Report{}, fmt.Errorf("read %s: %w", path, err)
	}
	for _, p := range live {
		report.Participants = append(report.Participants, ofParticipant(p))
	}
	return report, nil
}

// OfLock returns the report on an inspected lock.
func OfLock(s mutex.Status) Report {
	return Report{Kind: layout.Lock, Algorithm: s.Algorithm, Slots: s.Slots, Overflow: s.Overflow,
		Lock: &Lock{s.Limit, s.Abandoned, ofRequests(s.Holders, s.Held), ofRequests(s.Waiters, nil), s.Full,
			permit.Of(s.Names), s.Paused, s.Changed, s.Lost}}
}

func ofRequests(requests []mutex.Request, permits map[int][]string) []Row {
	all := make([]Row, len(requests))
	for i, r := range requests {
		all[i] = RowOf(r)
		all[i].Permits = permit.Of(permits[r.Slot])
		if mentioned := permit.Mentioned(r.Command); len(mentioned) == len(all[i].Permits) && slices.Contains(all[i].Permits, "?") {
			all[i].Permits = mentioned
		}
	}
	return all
}

// RowOf adds to a request what /proc knows.
func RowOf(r mutex.Request) Row {
	request := Row{Weight: r.Weight, exclusive: r.Exclusive,
		Participant: ofParticipant(layout.Participant{Slot: r.Slot, Pid: r.Pid, Local: r.Local, Command: r.Command})}
	if r.Elapsed >= 0 {
		request.Seconds = new(float64(r.Elapsed.Milliseconds()) / 1000)
	}
	return request
}

func ofParticipant(p layout.Participant) Participant {
	return Participant{p.Slot, p.Pid, p.Local, p.Local && proc.Stopped(p.Pid), p.Command}
}

// String describes the request within a sentence.
func (r Row) String() string {
	s := fmt.Sprintf("pid %d (%s)", r.Pid, text.Escape(r.Command))
	if r.Seconds != nil {
		s += " for " + r.elapsed()
	}
	return s + r.remark()
}
