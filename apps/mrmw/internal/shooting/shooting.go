// Package shooting is the bounded register of Li and Vitányi, "How to Share
// Concurrent Asynchronous Wait-Free Variables", in the final form that they gave
// it with Tromp.
//
// It is the unbounded register with its tags on a circle. To keep old tags from
// passing for new ones, each operation sets up a target, and each write shoots at
// all targets. A tag whose target one writer hit six times is dead, and the living
// ones lie within half the circle. An operation that is hit three times may have
// collected nonsense, but it also spans a whole write, and takes effect beside that.
//
// The papers' ss is target here, and their prev is previous.
package shooting

import (
	"example.com/ctssnode/apps/mrmw/internal/matrix"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// Shots by one writer.
const (
	shotsToAbort = 3
	shotsToKill  = 6
)

// A Register is one participant's end of the register.
type Register struct {
	matrix  *matrix.Matrix
	self    int
	own     record
	receipt receipt

	seen  []control     // the main collect
	found layout.Parcel // the value that the operation found
}

// MatrixShape returns the room that the register needs on single-reader cells.
func MatrixShape(p layout.Params) layout.Shape { return shape(p, false) }

// MultiReaderShape returns the room that it needs on multi-reader cells, as in
// section 7 of the paper.
func MultiReaderShape(p layout.Params) layout.Shape { return shape(p, true) }

// TakeMatrix takes a [MatrixShape] from cells, and takes over the own slot.
func TakeMatrix(cells *layout.Cells) (*Register, error) { return take(cells, false) }

// TakeMultiReader takes a [MultiReaderShape] from cells, and takes over the own slot.
func TakeMultiReader(cells *layout.Cells) (*Register, error) { return take(cells, true) }

func shape(p layout.Params, collapsed bool) layout.Shape {
	shape := matrix.Form{Words: recordWords(p), Collapsed: collapsed}.Shape(p.Slots)
	shape.SlotWords += receiptWords
	return shape
}

// take needs no repair of its own. Between two publications, a dead operation
// has either done nothing, or healed a target that is not in use, or been a read.
func take(cells *layout.Cells, collapsed bool) (r *Register, err error) {
	p := cells.Params()
	r = &Register{self: cells.Self, receipt: takeReceipt(cells), seen: newControls(p.Slots, p.Slots),
		own: record{control: newControls(1, p.Slots)[0], values: cells.Values()}}
	r.matrix, err = matrix.Take(cells, matrix.Form{Words: recordWords(p), Collapsed: collapsed}, &r.own)
	return r, err
}

// Read appends the value to dst, or reports that there is none.
func (r *Register) Read(dst []byte) (value []byte, written bool, err error) {
	aborted, err := r.catchUp()
	switch {
	case err != nil:
		return dst, false, err
	case aborted:
		value, err = r.found.Unwrap(dst)
	case r.own.written:
		value, err = r.own.value.Unwrap(dst)
	default:
		return dst, false, r.receipt.checkUnwritten()
	}
	return value, true, err
}

// Write is a read, and then a shot at everyone. If it aborts, it counts as
// overwritten at once.
func (r *Register) Write(value []byte) error {
	r.matrix.Expedite()
	if aborted, err := r.catchUp(); aborted || err != nil {
		return err
	}
	return r.shoot(value)
}

// catchUp is what reads and writes share: it adopts and publishes the newest
// value. If it aborts instead, found is the value of a write that it spans.
func (r *Register) catchUp() (aborted bool, err error) {
	target := 1 - r.own.target
	if err := r.heal(target); err != nil {
		return false, err
	}
	if err := r.collect(); err != nil {
		return false, err
	}
	// The papers choose after the last collect, but that gives the buffers back.
	newest, ordered := r.newest()
	var tag uint64
	if newest != nil {
		tag = newest.tag
		newest.fetchValue(&r.own.values, &r.found)
	}
	if aborted, err = r.shotDown(target); aborted || err != nil {
		return aborted, err
	}
	if !ordered {
		return false, errNoNewest
	}
	r.own.previous, r.own.value, r.found = r.own.value, r.found, r.own.previous
	r.own.tag, r.own.target, r.own.written = tag, target, newest != nil
	return false, r.matrix.Publish()
}

var errNoNewest = layout.Damaged("no tag is the newest")

// heal sets up a target, by catching up with all the shots at it.
func (r *Register) heal(target int) error {
	used := r.matrix.Used()
	r.own.widen(used)
	for slot := range used {
		words, err := r.matrix.Read(slot)
		if err != nil {
			return err
		}
		r.own.duels[slot].heal[target] = duelWith(words, r.self).shoot[target]
	}
	return r.matrix.Publish()
}

// collect is the main collect.
func (r *Register) collect() error {
	r.seen = r.seen[:r.matrix.Used()]
	for slot := range r.seen {
		words, err := r.matrix.Read(slot)
		if err == nil {
			err = r.seen[slot].get(words)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// shotDown is the last collect. If some writer hit the target often enough, it
// sets found to that writer's previous value.
func (r *Register) shotDown(target int) (bool, error) {
	for slot := range r.matrix.Used() {
		words, err := r.matrix.Read(slot)
		if err != nil {
			return false, err
		}
		if words != nil && shots(duelWith(words, r.self), r.own.duels[slot], target) >= shotsToAbort {
			return true, r.fetchPrevious(slot, words)
		}
	}
	return false, nil
}

func (r *Register) fetchPrevious(slot int, words []shm.Word) error {
	writer := &r.seen[:slot+1][slot] // the main collect is of no more use
	err := writer.get(words)
	if err == nil {
		writer.fetchPrevious(&r.own.values, &r.found)
	}
	return err
}

// newest returns the living record of the main collect that no other is ahead
// of, or nil if none has a value. Only an operation that will abort, or damage,
// leaves them unordered.
func (r *Register) newest() (newest *control, ordered bool) {
	var living layout.Set
	written := false
	for slot := range r.seen {
		c := &r.seen[slot]
		written = written || c.written
		if c.written && r.alive(slot) {
			living.Add(slot)
			if newest == nil || newest.behind(c) {
				newest = c
			}
		}
	}
	for slot := range r.seen {
		if living.Has(slot) && newest.behind(&r.seen[slot]) {
			return nil, false
		}
	}
	return newest, newest != nil || !written
}

func (r *Register) alive(slot int) bool {
	victim := &r.seen[slot]
	for shooter := range r.seen {
		if shots(r.seen[shooter].duels[slot], victim.duels[shooter], victim.target) >= shotsToKill {
			return false
		}
	}
	return true
}

// shoot publishes value with the next tag, and a shot at each of the others'
// targets that it has not yet killed.
func (r *Register) shoot(value []byte) error {
	r.own.widen(len(r.seen))
	for slot := range r.seen {
		if slot != r.self {
			r.own.duels[slot].fire(r.seen[slot].duels[r.self])
		}
	}
	r.own.tag, r.own.written = r.matrix.NextTag(r.own.tag)%r.own.circle(), true
	r.own.values.Wrap(&r.own.value, value)
	err := r.matrix.Publish()
	if err == nil {
		r.receipt.set()
	}
	return err
}
