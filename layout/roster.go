package layout

import "example.com/ctssnode/shm"

// The roster says which slots are present, so that cost follows the participants
// there are and not the slots that were ever used. An absent slot does not change.
// Each slot has two words:
//
//	join:    present[me] = 1, then stale[s] = 1 for every present s
//	leave:   present[me] = 0, then the same, as a mere hint
//	refresh: stale[me] = 0, then list those present
//
// So while stale[me] is 0, no slot that is missing from the list has finished
// joining. One word for all would not do: whoever cleared it would clear it for
// the others too.
//
// Version 1 has no roster. There every used slot counts as present, and the mark
// of the first unused one serves as the stale word.

// rosterRows is the number of rows in an attendance.
const rosterRows = 3

// An attendance is a region's roster. Each row has a word for each slot.
type attendance struct {
	present []shm.Word // written by whoever has the slot's claim
	stale   []shm.Word // set by anyone, cleared by the slot's owner
	sending []shm.Word // written by whoever has the claim; see Mailboxes

	epoch   uint64 // how often this handle has cleared its stale word
	columns []int  // where in a block each Column has its word
	sweep   sweepSchedule
}

func (r *Region) newAttendance() attendance {
	row := func(i int) []shm.Word { return r.words[pageWords+i*r.rosterRow():][:r.rosterRow()] }
	return attendance{present: row(0), stale: row(1), sending: row(2), sweep: sweepSchedule{callsLeft: callsPerProbe}}
}

// markPresent precedes all else that a newcomer does in its slot. It tells the
// others even if the slot is present already: the last owner may have died before
// it told them.
func (r *Region) markPresent(slot int) error {
	if !r.hasRoster() {
		return nil
	}
	if err := r.refillInbox(slot); err != nil {
		return err
	}
	r.sending[slot].Post(0)
	r.present[slot].Store(1) // publishes: present
	r.markStale(slot)
	return nil
}

// markAbsent takes a claimed slot off the roster, unless it has a word in a [Column].
func (r *Region) markAbsent(slot int) {
	if !r.hasRoster() || r.inColumn(slot) {
		return
	}
	r.sending[slot].Post(0)
	r.present[slot].Store(0)
	r.markStale(slot)
	r.punchInbox(slot)
}

// markStale leaves out the absent, whose next owners will start with a refresh.
func (r *Region) markStale(except int) {
	for slot := range r.Used() {
		if slot != except && r.present[slot].Load() != 0 {
			r.stale[slot].Store(1) // publishes: stale
		}
	}
}

// A Roster is a private list of the other slots that are present. To see a word of
// every slot as it is now, load it from those listed, and then check Current. If
// that fails, Refresh, and load it once more: from those now listed, and from the
// absent too if it matters what they left behind. Do not repeat that until Current
// holds, which others can prevent for ever.
//
// A handle may keep several. A refresh of one leaves the rest not Current.
type Roster struct {
	stale  *shm.Word
	epoch  uint64
	region *Region
	others []int
	self   int
}

// never stays 0. It is the stale word in version 1 once all slots are used, when no
// one new can appear.
var never shm.Word

// Roster returns a list that is fresh.
func (c *Cells) Roster() Roster {
	r := Roster{region: c.region, others: make([]int, 0, c.Slots), self: c.Self}
	r.reload()
	return r
}

// Others returns the list, lowest slot first. It is good until the next Refresh.
// The dead stay on it until they are reaped.
func (r *Roster) Others() []int { return r.others }

// Current reports that no slot outside the list has changed since it was made.
func (r *Roster) Current() bool {
	return r.stale.Load() == 0 && r.epoch == r.region.epoch // receives: stale
}

// Refresh renews the list unless it is Current, and reports whether it did. The
// list then has everyone who had joined when Refresh began, and has not left.
func (r *Roster) Refresh() bool {
	if r.Current() {
		return false
	}
	r.reload()
	return true
}

func (r *Roster) reload() {
	g := r.region
	if !g.hasRoster() || g.self == noSlot {
		r.listUsed()
		return
	}
	if r.stale = &g.stale[r.self]; r.stale.Load() != 0 {
		g.epoch++
		r.stale.Store(0)
	}
	r.others = r.others[:0]
	for slot := range g.Used() {
		if slot != r.self && g.present[slot].Load() != 0 { // receives: present
			r.others = append(r.others, slot)
		}
	}
	r.epoch = g.epoch
}

func (r *Roster) listUsed() {
	used := r.region.Used()
	r.others, r.stale, r.epoch = r.others[:0], &never, r.region.epoch
	for slot := range used {
		if slot != r.self {
			r.others = append(r.others, slot)
		}
	}
	if used < len(r.region.marks) {
		r.stale = &r.region.marks[used]
	}
}
