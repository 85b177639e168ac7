package history

import (
	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/shm"
)

// A Journal is a mapped file through which the driver gives one participant its
// orders, and that records what it does. No death loses any of it.
//
// The driver writes it only while the participant is stopped.
type Journal struct {
	file  shm.File
	words []shm.Word
}

// The words of a journal.
const (
	atBusy   = iota // set by the driver with an order, cleared once it is carried out
	atEpoch         // the clock's reading when the run began
	atLast          // the start of the last record that has begun, or 0
	atDoomed        // a time before the kill that the participant has set up, or 0
	atSeed
	atFirstValue
	atOps
	atFreezes
	atFlags
	atRecords

	journalWords = 1 << 17
)

// The words of a record. Its results follow.
const (
	atCall = iota
	atValue
	atOld
	atSlot
	atWeight
	atDeadline
	atBegin
	atQueued
	atReturned // 1 once the call has returned
	atEnd      // stored last: the results are complete
	atResults  // how many words
	recordWords
)

// An Order tells a participant what to do before it rests again.
type Order struct {
	Seed       uint64
	FirstValue check.Value // it may use MostOps values from here on
	Ops        int
	Freezes    int  // about how often to be frozen
	Die        bool // after Ops, set up a kill and work on until it lands
	ReadOnly   bool
	Swaps      bool // the register has consensus
	Resizes    bool // change the lock's permits now and then
	Closing    bool // do the closing operation, and nothing else
}

// MostOps is more operations than a journal holds.
const MostOps = 100_000

// OpenJournal maps the journal at path. If create is set it makes the file.
func OpenJournal(path string, create bool) (j *Journal, err error) {
	j = new(Journal)
	if j.file, err = shm.Open(path, shm.Access{Create: create, AnyFilesystem: true}); err != nil {
		return nil, err
	}
	if create {
		err = j.file.Reserve(0, journalWords*shm.WordSize)
	}
	if err == nil {
		j.words, err = j.file.Map(journalWords * shm.WordSize)
	}
	if err != nil {
		j.file.Close()
		return nil, err
	}
	return j, nil
}

// Close unmaps the journal.
func (j *Journal) Close() error { return j.file.Close() }

// Reset empties the journal, for a new participant or a new order.
func (j *Journal) Reset(epoch int64) {
	j.words[atBusy].Store(0)
	j.words[atEpoch].Store(uint64(epoch))
	j.words[atLast].Store(0)
	j.words[atDoomed].Store(0)
}

// Give hands an order to the participant.
func (j *Journal) Give(o Order) {
	j.words[atSeed].Store(o.Seed)
	j.words[atFirstValue].Store(uint64(o.FirstValue))
	j.words[atOps].Store(uint64(o.Ops))
	j.words[atFreezes].Store(uint64(o.Freezes))
	j.words[atFlags].Store(bit(o.Die) | bit(o.ReadOnly)<<1 | bit(o.Closing)<<2 | bit(o.Swaps)<<3 | bit(o.Resizes)<<4)
	j.words[atBusy].Store(1)
}

// Order returns the order that was last given.
func (j *Journal) Order() Order {
	flags := j.words[atFlags].Load()
	return Order{
		Seed:       j.words[atSeed].Load(),
		FirstValue: check.Value(j.words[atFirstValue].Load()),
		Ops:        int(j.words[atOps].Load()),
		Freezes:    int(j.words[atFreezes].Load()),
		Die:        flags&1 != 0, ReadOnly: flags&2 != 0, Closing: flags&4 != 0, Swaps: flags&8 != 0, Resizes: flags&16 != 0,
	}
}

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

// Busy reports whether an order is yet to be carried out.
func (j *Journal) Busy() bool { return j.words[atBusy].Load() != 0 }

// Progress returns a number that changes with each operation.
func (j *Journal) Progress() uint64 { return j.words[atLast].Load() }

// Doomed returns a time before the kill that the participant set up, or 0.
func (j *Journal) Doomed() int64 { return int64(j.words[atDoomed].Load()) }

// Inside reports whether the last call has begun and not returned.
func (j *Journal) Inside() bool {
	last := j.words[atLast].Load()
	return last != 0 && j.words[last+atReturned].Load() == 0
}

// AppendOps appends the operations of a participant that rests or is gone. One
// that it did not finish counts as killed, and ends at now.
func (j *Journal) AppendOps(ops []Op, pid int, now int64) []Op {
	for at, last := uint64(atRecords), j.words[atLast].Load(); at <= last; {
		r := j.words[at:]
		op := Op{
			Span: check.Span{Begin: int64(r[atBegin].Load()), End: int64(r[atEnd].Load())},
			Pid:  pid, Call: Call(r[atCall].Load()),
			Value: check.Value(r[atValue].Load()), Old: check.Value(r[atOld].Load()), Slot: int(r[atSlot].Load()),
			Weight: int(r[atWeight].Load()), Deadline: int64(r[atDeadline].Load()), Queued: int64(r[atQueued].Load()),
		}
		if op.End == 0 {
			op.End, op.Killed = now, true
			return append(ops, op)
		}
		results := r[recordWords:][:r[atResults].Load()]
		op.decode(results)
		ops, at = append(ops, op), at+recordWords+uint64(len(results))
	}
	return ops
}

func (op *Op) decode(results []shm.Word) {
	switch op.Call {
	case Read:
		op.Value = check.Value(results[0].Load())
	case Swap:
		op.Refused = results[0].Load() != 0
	case Propose:
		if decided := check.Value(results[0].Load()); decided != op.Value {
			op.Old, op.Refused = decided, true
		}
	case Scan, Latest:
		op.Entries = make([]check.Entry, len(results)/2)
		for i := range op.Entries {
			op.Entries[i] = check.Entry{Slot: int(results[2*i].Load()), Value: check.Value(results[2*i+1].Load())}
		}
	case Lock, TryLock:
		op.Admitted, op.Abandoned, op.Alone = results[0].Load() != 0, results[1].Load() != 0, results[2].Load() != 0
	case Permits:
		op.Permits = make([]int, len(results))
		for i := range results {
			op.Permits[i] = int(results[i].Load())
		}
	}
}
