package layout

import "example.com/ctssnode/shm"

// Mailboxes carry the scans that one slot makes to help another. There is a run of
// words for each pair of slots, which the sender writes and the receiver reads.
// They are nearly all of a large region, so those to a slot lie
// together in its inbox, which has storage only while the slot is present.
//
// A store to a hole is a SIGBUS on a full disk, and a sender may be frozen just
// before one. So it sets its sending word and then checks that the receiver is
// present, and whoever marks the receiver absent then spares the mailboxes of
// those who are sending.
//
// In version 1 a mailbox is among the sender's cells, and keeps its storage.
type Mailboxes struct {
	cells  Cells
	length int
}

// keptInboxes is how many of the lowest slots keep their storage, so that a
// region with few participants pays nothing for their coming and going.
const keptInboxes = 8

// AddMailboxes makes room for the region's mailboxes, of that many words each.
func (s *Shape) AddMailboxes(p Params, words int) {
	if p.Version == Version {
		s.SlotWords += p.Slots * words
	} else {
		s.MailboxWords = words
	}
}

// TakeMailboxes takes the room that [Shape.AddMailboxes] made.
func (c *Cells) TakeMailboxes(words int) Mailboxes {
	if !c.region.hasRoster() {
		return Mailboxes{c.TakeLast(c.Slots * words), words}
	}
	if words != c.region.MailboxWords {
		panic("layout: the shape has other mailboxes")
	}
	return Mailboxes{c.Take(0), words}
}

func (m *Mailboxes) between(sender, receiver int) []shm.Word {
	if r := m.cells.region; r.hasRoster() {
		return r.words[r.mailboxAt(sender, receiver):][:m.length:m.length]
	}
	return m.cells.Of(sender)[receiver*m.length:][:m.length]
}

// From returns the mailbox from a slot to the own one.
func (m *Mailboxes) From(sender int) []shm.Word { return m.between(sender, m.cells.Self) }

// Send has fill write the mailbox to a slot, and reports true, unless that is absent.
func (m *Mailboxes) Send(receiver int, fill func(mailbox []shm.Word)) bool {
	r, mailbox := m.cells.region, m.between(m.cells.Self, receiver)
	if !r.hasRoster() {
		fill(mailbox)
		return true
	}
	sending := &r.sending[m.cells.Self]
	sending.Store(1) // publishes: sending
	present := r.present[receiver].Load() != 0
	if present {
		fill(mailbox)
	}
	sending.Post(0)
	return present
}

func (h *header) mailboxAt(sender, receiver int) int64 {
	return h.inboxAt(receiver) + int64(sender*h.MailboxWords)
}

// A sparseFile can take storage from a range and give it back, without changing
// its length.
type sparseFile interface {
	Punch(offset, length int64) error
	Refill(offset, length int64) error
}

// inboxComesAndGoes returns the file if a slot's inbox has storage only on demand.
func (r *Region) inboxComesAndGoes(slot int) (sparseFile, bool) {
	file, sparse := r.File.(sparseFile)
	return file, sparse && r.MailboxWords > 0 && slot >= keptInboxes
}

// allocateInbox makes the file cover a new slot's inbox.
func (r *Region) allocateInbox(slot int) error {
	if r.MailboxWords == 0 {
		return nil
	}
	start, end := r.inboxAt(slot), r.inboxAt(slot+1)
	if _, onDemand := r.inboxComesAndGoes(slot); onDemand {
		start = end - 1
	}
	return r.reserveWords(start, end-start)
}

func (r *Region) refillInbox(slot int) error {
	file, onDemand := r.inboxComesAndGoes(slot)
	if !onDemand {
		return nil
	}
	start, end := r.inboxAt(slot), r.inboxAt(slot+1)
	return file.Refill(start*shm.WordSize, (end-start)*shm.WordSize)
}

// punchInbox frees an absent slot's inbox, as far as it can.
func (r *Region) punchInbox(slot int) {
	file, onDemand := r.inboxComesAndGoes(slot)
	if !onDemand {
		return
	}
	start := r.inboxAt(slot)
	punchUpTo := func(end int64) {
		if start < end {
			_ = file.Punch(start*shm.WordSize, (end-start)*shm.WordSize) // it only saves space
		}
	}
	for sender := range r.Used() {
		if r.sending[sender].Load() != 0 { // receives: sending
			punchUpTo(r.mailboxAt(sender, slot))
			start = r.mailboxAt(sender+1, slot)
		}
	}
	punchUpTo(r.inboxAt(slot + 1))
}
