// Package consensus is a register that can compare and swap, from loads and stores.
//
// It is Lamport's Paxos on single-writer cells. It agrees on the whole state and
// keeps no log, and its ballots are labels of Gawlick, Lynch and Shavit,
// "Concurrent Timestamping Made Simple", so it is bounded:
//
//	read:     scan; return the value of the newest committed ballot
//
//	attempt:  unless an own ballot is the newest, promise a new one, and scan
//	          adopt the state of the newest proposed ballot, and change it
//	          propose that state; scan
//	          if the ballot is still the newest, commit it
//
// A ballot that passes the last scan was proposed before any newer one was
// promised. So each newer one adopts its state, or one that descends from it.
//
// Every method is wait-free, but rivals can spoil each other's attempts for ever.
// Keeping them apart is the caller's job.
package consensus

import (
	"example.com/ctssnode/ctss/internal/digits"
	"example.com/ctssnode/ctss/internal/snapshot"
	"example.com/ctssnode/layout"
)

// A Register is one participant's end of the register. It is not safe for
// concurrent use.
type Register struct {
	snapshot *snapshot.Snapshot
	values   layout.Values
	ballots  ballots
	self     int
	own      component // as last published
	words    []uint64  // scratch, to encode it
	label    digits.Label

	decided   *state // of the newest committed ballot, after fetchDecided
	fetchedAt uint64 // the snapshot's count of rescans at that time
	ownCommit bool   // decided is the state that this slot last committed
	proposal  *state // scratch
	spare     *state // or nil; see loan.go
	doubt     *doubt // about the last change that this participant proposed, if any
}

func sizes(p layout.Params) snapshot.Sizes {
	return snapshot.Sizes{Component: componentWords(p.Slots), Digest: ballotsWords(p.Slots), Buffer: bufferWords(p.MaxValue)}
}

// Shape returns the room that the register needs. It can have 64 slots, one for
// each done bit.
func Shape(p layout.Params) layout.Shape { return snapshot.Shape(p, sizes(p)) }

// Take takes the register's room from cells, and takes over the own slot. What
// the last owner proposed stays, and may yet be adopted.
func Take(cells *layout.Cells) (r *Register, err error) {
	p := cells.Params()
	r = &Register{values: cells.Values(), ballots: newBallots(p.Slots), self: cells.Self,
		label: make(digits.Label, labelWords(p.Slots)), decided: new(state), proposal: new(state)}
	if r.snapshot, err = snapshot.Take(cells, sizes(p), &r.ballots); err != nil {
		return nil, err
	}
	_, err = r.own.decode(r.snapshot.Own(), labelWords(p.Slots))
	return r, err
}

// Read appends the decided value to dst, or reports that there is none.
func (r *Register) Read(dst []byte) (value []byte, written bool, err error) {
	if err := r.learn(); err != nil || r.ballots.committed == noLane {
		return dst, false, err
	}
	value, err = r.decided.value.Bytes()
	return append(dst, value...), true, err
}

// learn scans, and brings the decided state up to date.
func (r *Register) learn() error {
	if err := r.snapshot.Scan(); err != nil || r.fetchedAt == r.snapshot.Rescans() {
		return err
	}
	return r.fetchDecided()
}

// fetchDecided follows a scan, and copies the decided state unless it has that already:
// because no rival has moved, or because it is what this slot last committed.
func (r *Register) fetchDecided() (err error) {
	switch b := &r.ballots; {
	case r.fetchedAt == r.snapshot.Rescans(), r.ownCommit && r.holdsDecided():
	case b.committed == noLane:
		r.decided.done = 0
	default:
		if r.decided, err = r.fetch(r.decided, b.committed, b.half); err != nil {
			return err
		}
		r.ownCommit = r.holdsDecided()
	}
	r.fetchedAt = r.snapshot.Rescans()
	return nil
}

// fetch returns a copy of a lane's state, which takes the place of old.
func (r *Register) fetch(old *state, from lane, h half) (*state, error) {
	buffer, err := r.snapshot.Buffer(from.slot())
	if err != nil {
		return old, err
	}
	s := r.writable(old)
	s.fetch(&r.values, buffer, h)
	return s, nil
}

// Check finds out whether a change is over, without an attempt. It refuses one only
// on a decided value, and only when no proposal of it can be adopted any more.
func (r *Register) Check(c *Change) error {
	defer r.endLoan(c)
	if err := r.learn(); err != nil {
		return err
	}
	if r.doubt != nil && r.settled() {
		r.doubt.resolve(r.decided.done)
		r.doubt = nil
	}
	if err := c.recall(r); err != nil || c.stage != unproposed {
		return err
	}
	fits, err := c.fits(r.decided, r.ballots.committed != noLane)
	if err == nil && !fits {
		c.stage = refused
	}
	return err
}

// settled reports whether the fate of all that this slot has proposed is known.
// A rival may adopt a proposal that has lost, until a newer ballot is committed.
func (r *Register) settled() bool {
	return !r.own.pending || r.ballots.overtaken(laneOf(r.self, r.own.proposal))
}

// Attempt runs one ballot, straight after a Check that left the change open. It
// reports whether the ballot was committed, which can alter the value even if the
// change stays open.
//
// A slot has one done bit, and so room for one change in doubt. While it is not
// settled, its attempts add nothing and serve only to settle it.
func (r *Register) Attempt(c *Change) (committed bool, err error) {
	defer r.endLoan(c)
	settled, receipt := r.settled(), receipt{mask: 1 << r.self, done: ^r.decided.done}
	if !r.leads() {
		if err := r.promise(); err != nil || !r.leads() {
			return false, err
		}
	}
	next, err := r.adopt()
	if err != nil {
		return false, err
	}
	included := false
	if settled {
		if included, err = c.fits(next, r.ballots.proposed != noLane); err != nil {
			return false, err
		}
	}
	if included {
		r.proposal = r.writable(r.proposal)
		r.proposal.set(&r.values, c.New, receipt.enter(next.done))
		next = r.proposal
	}
	if err := r.stage(next); err != nil {
		return false, err
	}
	if included {
		c.stage, c.doubt = proposed, nil
	}
	if err := r.propose(); err != nil {
		return false, err
	}
	if !r.leads() {
		if included {
			r.doubt = &doubt{receipt: receipt, proposer: r}
			c.doubt = r.doubt
		}
		return false, nil
	}
	if included {
		c.stage = applied
	}
	return true, r.commit(next)
}

// leads reports whether an own ballot was the newest in the last scan. As in
// Multi-Paxos, it then needs no new promise, however often it has been used.
func (r *Register) leads() bool {
	newest := r.ballots.newest()
	return newest != noLane && newest.slot() == r.self
}

// promise takes a new label in the free lane, and scans.
func (r *Register) promise() error {
	free := r.own.freeLane()
	label, err := r.ballots.order.NewLabel(r.label, int(laneOf(r.self, free)))
	if err != nil {
		return err
	}
	r.own.setLabel(free, label)
	r.snapshot.Keep()
	if err := r.publish(); err != nil {
		return err
	}
	return r.snapshot.Scan()
}

// adopt returns the state of the newest proposed ballot.
func (r *Register) adopt() (_ *state, err error) {
	b := &r.ballots
	if err := r.fetchDecided(); err != nil || b.proposed == b.committed && b.half == proposedHalf {
		return r.decided, err
	}
	r.proposal, err = r.fetch(r.proposal, b.proposed, proposedHalf)
	return r.proposal, err
}

// stage drafts the buffer of a proposal. Readers need the decided state until the
// proposal is committed, so if that is in this slot it is kept beside it.
func (r *Register) stage(proposal *state) error {
	var kept *state
	if r.holdsDecided() {
		kept = r.decided
	}
	draft, err := r.snapshot.Draft(draftWords(proposal, kept))
	if err == nil {
		put(draft, proposal, kept)
	}
	return err
}

func (r *Register) holdsDecided() bool {
	return r.ballots.committed != noLane && r.ballots.committed.slot() == r.self
}

// propose publishes what was staged under the leading ballot, and scans.
func (r *Register) propose() error {
	if !r.holdsDecided() {
		r.own.committed = none
	}
	r.own.proposal, r.own.pending = r.ballots.newest().index(), true
	if err := r.publish(); err != nil {
		return err
	}
	return r.snapshot.Scan()
}

// commit makes the proposed state the decided one.
func (r *Register) commit(proposed *state) error {
	if r.ownCommit = true; proposed == r.proposal {
		r.decided, r.proposal = r.proposal, r.decided
	}
	r.own.committed, r.own.pending = r.own.proposal, false
	r.snapshot.Keep()
	return r.publish()
}

func (r *Register) publish() error {
	r.words = r.own.encode(r.words[:0])
	return r.snapshot.Update(r.words)
}
