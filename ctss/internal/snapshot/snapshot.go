// Package snapshot is a bounded, wait-free atomic snapshot, after Afek, Attiya,
// Dolev, Gafni, Merritt and Shavit, "Atomic Snapshots of Shared Memory".
//
// Each slot has a component: a few words, and a value of any size. As in the
// paper, a scan is two collects that agree, handshake bits and a toggle tell
// that nothing moved between them, and a scanner that keeps being disturbed
// borrows the scan of an updater. Unlike there, updaters scan only for those who
// ask for help (help.go), and values are never collected: a scan borrows their buffers.
package snapshot

import (
	"slices"

	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Digest is what the user keeps of a scan. Updaters hand over digests, since a
// mailbox of whole scans for each pair of slots would take gigabytes.
type Digest interface {
	// Absorb digests a scan, in which nil stands for a slot that never updated.
	// The components stay as they are until the next Scan or Update. Those that
	// have changed since the last Absorb are in moved, which Absorb empties.
	Absorb(components [][]uint64, moved *layout.Set) error
	// Pack writes the digest to a mailbox.
	Pack(mailbox []shm.Word)
	// Unpack replaces the digest by one of a scan of the given number of slots.
	Unpack(mailbox []shm.Word, slots int) error
}

// Sizes are the most words in a component, in a packed digest and in a buffer.
// With 0 for the last, a buffer holds one value.
type Sizes struct{ Component, Digest, Buffer int }

// A Snapshot is one participant's end of the object.
type Snapshot struct {
	lender    layout.Lender
	values    layout.Values
	roster    layout.Roster
	help      help
	stamp     stamp
	digest    Digest
	hasValues bool

	// The last collect. An absent slot does not change, so what was collected from
	// it stays true until the roster is stale.
	collection
	reusable bool // it followed the roster's last refresh, and a question to every other slot
	digested bool
	rescans  uint64
	quiet    bool            // the last scan found nothing to do
	buffers  []layout.Buffer // of the last scan, for each slot in it
}

// attempts is how often a scan tries on its own before it asks for help.
const attempts = 2

func lenderShape(p layout.Params, sizes Sizes) layout.CellShape {
	if p.MaxValue == 0 {
		return layout.CellShape{}
	}
	return layout.CellShape{Words: max(sizes.Buffer, layout.ValueWords(p.MaxValue)), Chunked: true}
}

// Shape returns the room that a snapshot needs.
func Shape(p layout.Params, sizes Sizes) layout.Shape {
	shape := layout.Shape{SlotWords: stampWords(p) + 2*sizes.Component}
	shape.AddCell(p.Slots, lenderShape(p, sizes))
	addHelp(&shape, p, sizes)
	return shape
}

// Take takes the snapshot's room from cells, and finishes the last update of the
// slot's previous owner if that was published.
func Take(cells *layout.Cells, sizes Sizes, digest Digest) (*Snapshot, error) {
	p := cells.Params()
	lender, err := layout.TakeLender(cells, lenderShape(p, sizes))
	if err != nil {
		return nil, err
	}
	s := &Snapshot{lender: lender, values: cells.Values(), roster: cells.Roster(),
		help: takeHelp(cells, sizes), stamp: takeStamp(cells), collection: takeCollection(cells, sizes.Component),
		digest: digest, hasValues: p.MaxValue > 0, buffers: make([]layout.Buffer, p.Slots)}
	s.help.resume()
	s.lender.KeepLoans(s.roster.Others())
	s.read(cells.Self)
	return s, s.settle()
}

// Scan brings the digest up to date. If no one else updated, joined or left since
// the last scan, it stores nothing.
func (s *Snapshot) Scan() error {
	if s.quiet = false; !s.unchanged() {
		return s.rescan()
	}
	if s.quiet = s.digested; !s.digested {
		return s.absorb()
	}
	return nil
}

func (s *Snapshot) rescan() error {
	s.rescans++
	s.help.withdraw()
	for range attempts {
		if s.refresh(); s.reusable {
			s.collectPresent()
		} else {
			s.collectAll()
		}
		if s.unchanged() {
			return s.absorb()
		}
	}
	return s.scanWithHelp()
}

// refresh takes in who has joined and left.
func (s *Snapshot) refresh() {
	if s.roster.Refresh() {
		s.reusable = false
		s.lender.KeepLoans(s.roster.Others())
	}
}

// unchanged is the second collect. It reports whether all of the last collect
// was still current when unchanged began.
//
// Equal heads are not enough: two updates can restore a head, and the second one
// overwrites the copy that was collected. But then an answer lies between them.
func (s *Snapshot) unchanged() bool {
	if !s.reusable {
		return false
	}
	for _, slot := range s.roster.Others() {
		if s.lender.Head(slot) != s.heads[slot] || s.lender.Answered(slot) {
			return false
		}
	}
	return s.roster.Current()
}

// collectAll asks the absent too, since their next owners must lend their values.
func (s *Snapshot) collectAll() {
	used := s.copies.Used()
	s.lender.Ask(0, used)
	s.collect(used)
	s.reusable = true
}

func (s *Snapshot) collectPresent() {
	s.lender.AskAmong(s.roster.Others())
	for _, slot := range s.roster.Others() {
		s.read(slot)
	}
}

func (s *Snapshot) collect(used int) {
	self := s.copies.Self
	s.buffers = s.buffers[:used]
	s.buffers[self] = s.heads[self].Current()
	for slot := range used {
		if slot != self {
			s.read(slot)
		}
	}
}

func (s *Snapshot) read(slot int) {
	head := s.lender.Head(slot)
	s.take(slot, head)
	s.buffers[slot], s.digested = head.Current(), false
}

func (s *Snapshot) absorb() error {
	err := s.digest.Absorb(s.components[:len(s.buffers)], &s.moved)
	s.digested = err == nil
	return err
}

// Value appends to dst the value that a slot had in the last scan.
func (s *Snapshot) Value(dst []byte, slot int) ([]byte, error) {
	words, err := s.lender.Words(slot, s.buffers[slot])
	if err != nil {
		return dst, err
	}
	return s.values.Get(dst, slot, words)
}

// RecordReads follows Value, and fills an empty read set with what unchanged and Value
// would load. That is worth the trouble only if the last scan was quiet.
func (s *Snapshot) RecordReads(set *layout.ReadSet, slot int) {
	if !s.quiet {
		return
	}
	for _, other := range s.roster.Others() {
		set.AddHead(&s.lender.Published, other, s.heads[other])
		set.AddQuestion(&s.lender.Handshake, other)
	}
	set.AddRoster(&s.roster)
	if buffer, err := s.Buffer(slot); err == nil {
		set.SetValue(buffer)
	}
}

// Stage copies in the value for the next Update, which must have one if the
// region has values. Others cannot see it yet.
func (s *Snapshot) Stage(value []byte) error {
	if !s.hasValues {
		return nil
	}
	draft, err := s.lender.Draft(layout.ValueWords(len(value)))
	if err == nil {
		s.values.Put(draft, value)
	}
	return err
}

// Update replaces the own component and value, in one store. If there is no value
// and the component is the same, no one could tell, and it stores nothing.
func (s *Snapshot) Update(component []uint64) error {
	self := s.copies.Self
	extra := s.heads[self].Extra() // a new buffer is enough to change the head
	if own := s.components[self]; own == nil || !slices.Equal(own, component) {
		extra = s.put(component)
	} else if !s.hasValues {
		return nil
	}
	s.stamp.advance()
	s.heads[self], s.digested = s.lender.Publish(extra), false
	if s.reusable {
		s.buffers[self] = s.heads[self].Current()
	}
	return s.settle()
}

// settle is the bookkeeping between any two updates of a slot: it serves help requests,
// and then answers handshakes. The order matters. A scanner asks its question before it
// asks for help, so whoever sees the request sees the question too. The other way round,
// the question could be left to the next update, whose loan would replace the one that
// protects the delivered scan.
func (s *Snapshot) settle() error {
	s.refresh()
	err := s.helpOthers()
	s.lender.AnswerAmong(s.roster.Others())
	return err
}
