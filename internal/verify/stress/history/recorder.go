package history

import (
	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Recorder is the participant's end of a journal, for one order. Around each
// call it takes Begin, Returned, any results, and Commit.
//
// A clock reading is not a memory access, so it needs fences to keep its place.
// Without them a write could still sit in the store buffer at its End, and a
// read that began later and missed it would be a false alarm.
type Recorder struct {
	words   []shm.Word
	epoch   int64
	at      int // the start of the current record
	results int
	end     int64
}

// Recorder returns a recorder for the current order.
func (j *Journal) Recorder() *Recorder {
	return &Recorder{words: j.words, epoch: int64(j.words[atEpoch].Load()), at: atRecords}
}

// Now reads the run's clock.
func (r *Recorder) Now() int64 { return int64(shm.Now()) - r.epoch }

// LastEnd returns when the last call returned, or 0 if there was none.
func (r *Recorder) LastEnd() int64 { return r.end }

// Full reports whether there may be no room for a few more operations.
func (r *Recorder) Full() bool { return r.at+4*(recordWords+2*layout.MaxSlots) > len(r.words) }

// Begin records a call and its arguments. No access of the call can precede the
// time that it takes.
func (r *Recorder) Begin(op Op) {
	record := r.words[r.at:][:recordWords]
	record[atCall].Post(uint64(op.Call))
	record[atValue].Post(uint64(op.Value))
	record[atOld].Post(uint64(op.Old))
	record[atSlot].Post(uint64(op.Slot))
	record[atWeight].Post(uint64(op.Weight))
	record[atDeadline].Post(uint64(op.Deadline))
	record[atQueued].Post(0)
	record[atReturned].Post(0)
	record[atEnd].Post(0)
	record[atBegin].Post(uint64(r.Now()))
	r.words[atLast].Store(uint64(r.at)) // waits for the store above, and so for the clock
}

// Queued notes, in the middle of a request, that its doorway has ended.
func (r *Recorder) Queued() {
	if queued := &r.words[r.at+atQueued]; queued.Load() == 0 {
		queued.Post(uint64(r.after(queued, 0)))
	}
}

// Revise notes, in the middle of an update, what it now means to replace by what.
func (r *Recorder) Revise(old, next check.Value) {
	r.words[r.at+atOld].Post(uint64(old))
	r.words[r.at+atValue].Post(uint64(next))
}

// Returned takes a time by which all that the call did is visible everywhere.
func (r *Recorder) Returned() { r.end = r.after(&r.words[r.at+atReturned], 1) }

// after stores v, and reads the clock once that and all earlier accesses are done.
// The kernel's clock routine waits for earlier loads, and the load for the store.
func (r *Recorder) after(w *shm.Word, v uint64) int64 {
	w.Store(v)
	r.words[atLast].Load()
	return r.Now()
}

// Refused adds the result of a swap.
func (r *Recorder) Refused(refused bool) { r.add(bit(refused)) }

// Value adds the result of a read or a proposal.
func (r *Recorder) Value(v check.Value) { r.add(uint64(v)) }

// Entry adds to the result of a scan.
func (r *Recorder) Entry(slot int, v check.Value) {
	r.add(uint64(slot))
	r.add(uint64(v))
}

// Answer adds the result of a request.
func (r *Recorder) Answer(admitted, abandoned, alone bool) {
	r.add(bit(admitted))
	r.add(bit(abandoned))
	r.add(bit(alone))
}

// Permit adds to the result of asking for the permits.
func (r *Recorder) Permit(n int) { r.add(uint64(n)) }

func (r *Recorder) add(word uint64) {
	r.words[r.at+recordWords+r.results].Post(word)
	r.results++
}

// Commit completes the record. Until then the call counts as unfinished.
func (r *Recorder) Commit() {
	r.words[r.at+atResults].Post(uint64(r.results))
	r.words[r.at+atEnd].Post(uint64(r.end))
	r.at, r.results = r.at+recordWords+r.results, 0
}

// Doom notes that the participant will be killed, but not before a time.
func (r *Recorder) Doom(at int64) { r.words[atDoomed].Store(uint64(at)) }

// Done says that the order is carried out.
func (r *Recorder) Done() { r.words[atBusy].Store(0) }
