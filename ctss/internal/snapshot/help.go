package snapshot

import (
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// help is how updaters scan for a starving scanner, which makes scans wait-free.
//
// The scanner posts a request. Each updater that sees it after an update scans, and
// delivers the result to a mailbox before it updates again. So each slot can
// disturb the scanner just once more without ending its scan.
//
// A handshake bit cannot carry a request: an updater might have noted the bit in
// an earlier scan, and deliver a result from before this one began. A request is
// rather a token that is on no updater's receipt, so one of 1 to k. An updater
// writes its receipt first and then checks that the request still stands.
type help struct {
	requests layout.Cells // one word: the scanner's token, or 0
	receipts layout.Cells // a word for each scanner: token<<1, plus 1 once delivered
	// A mailbox has the count of slots, their buffers, and the digest. It is the
	// scanner's from delivery until it withdraws.
	mailboxes layout.Mailboxes
	digestAt  int
	token     uint64 // copy of the own help request
}

const buffersPerWord = 4

func digestAt(p layout.Params) int {
	if p.MaxValue == 0 {
		return 1
	}
	return 1 + (p.Slots+buffersPerWord-1)/buffersPerWord
}

func addHelp(shape *layout.Shape, p layout.Params, sizes Sizes) {
	shape.SlotWords += 1 + p.Slots
	shape.AddMailboxes(p, digestAt(p)+sizes.Digest)
}

func takeHelp(cells *layout.Cells, sizes Sizes) help {
	h := help{digestAt: digestAt(cells.Params())}
	h.requests, h.mailboxes = cells.Take(1), cells.TakeMailboxes(h.digestAt+sizes.Digest)
	h.receipts = cells.TakeLast(cells.Slots)
	return h
}

// resume takes up the help request that the slot's last owner left, if any.
func (h *help) resume() { h.token = h.requests.At(h.requests.Self, 0).Load() }

// withdraw ends a help request. It is called when the next scan begins, not when this
// one ends: while the request stands, updaters keep lending the buffers that this scan
// returned, which the caller may still be reading.
func (h *help) withdraw() {
	if h.token != 0 {
		h.token = 0
		h.requests.At(h.requests.Self, 0).Store(0)
	}
}

func (h *help) post() {
	var taken [layout.MaxSlots + 2]bool
	for slot := range h.requests.Used() {
		taken[min(h.receipts.At(slot, h.requests.Self).Load()>>1, layout.MaxSlots+1)] = true
	}
	for h.token = 1; h.token < layout.MaxSlots && taken[h.token]; h.token++ {
	}
	h.requests.At(h.requests.Self, 0).Store(h.token) // publishes: help request
}

func (h *help) delivered(helper int) bool {
	return helper != h.requests.Self &&
		h.receipts.At(helper, h.requests.Self).Load() == h.token<<1|1 // receives: delivery
}

// scanWithHelp finishes a scan in at most 2k rounds: one for each slot that joins, and
// one for each that updates. It goes by the slots used and not by the roster, which
// others could make stale for ever.
func (s *Snapshot) scanWithHelp() error {
	s.help.post()
	for {
		used := s.copies.Used()
		s.collect(used)
		s.reusable = false // it has no questions open
		same := true
		for slot := 0; same && slot < used; slot++ {
			same = slot == s.copies.Self || s.lender.Head(slot) == s.heads[slot]
		}
		for helper := range used {
			if s.help.delivered(helper) {
				return s.borrow(helper)
			}
		}
		if same && s.copies.Used() == used {
			return s.absorb()
		}
	}
}

// borrow takes as its result a scan that a helper delivered, choosing one whose buffers
// are all lent to this slot, so that no writer can reuse them.
//
// A slot lends the buffers that it had up to its own delivery. If a delivered scan
// names a later buffer of some slot, that slot delivered an earlier scan, so borrow
// tries that one instead. Each turn goes back in time, and the earliest scan is safe.
func (s *Snapshot) borrow(helper int) error {
	for range s.copies.Slots {
		mailbox := s.help.mailboxes.From(helper)
		used := mailbox[0].Load()
		if used > uint64(s.copies.Used()) {
			break
		}
		s.buffers = s.buffers[:used]
		if helper = s.overtakerOf(mailbox[1:]); helper < 0 {
			return s.digest.Unpack(mailbox[s.help.digestAt:], int(used))
		}
	}
	return layout.Damaged("a mailbox holds an impossible scan")
}

// overtakerOf unpacks a scan's buffers, and returns a slot that has not lent its
// one, or -1.
func (s *Snapshot) overtakerOf(packed []shm.Word) int {
	var word uint64
	for slot := 0; s.hasValues && slot < len(s.buffers); slot++ {
		if word >>= 16; slot%buffersPerWord == 0 {
			word = packed[slot/buffersPerWord].Load()
		}
		buffer := layout.Buffer(word)
		s.buffers[slot] = buffer
		if s.help.delivered(slot) {
			if loan := s.lender.Loan(slot); buffer != loan.Current() && buffer != loan.Previous() {
				return slot
			}
		}
	}
	return -1
}

func (s *Snapshot) helpOthers() error {
	for _, scanner := range s.roster.Others() {
		if s.help.requests.At(scanner, 0).Load() != 0 { // receives: help request
			return s.serve()
		}
	}
	return nil
}

// serve delivers one scan to all who ask for help.
func (s *Snapshot) serve() error {
	h, self := &s.help, s.copies.Self
	var tokens [layout.MaxSlots]uint16
	needed := false
	for _, scanner := range s.roster.Others() {
		request, receipt := h.requests.At(scanner, 0), h.receipts.At(self, scanner)
		token := request.Load()
		if token == 0 || receipt.Load() == token<<1|1 {
			continue
		}
		receipt.Store(token << 1)
		if request.Load() == token {
			tokens[scanner], needed = uint16(token), true
		}
	}
	if !needed {
		return nil
	}
	if err := s.Scan(); err != nil {
		return err
	}
	for scanner, token := range tokens[:s.copies.Slots] {
		if token != 0 && h.mailboxes.Send(scanner, s.pack) {
			s.lender.Lend(scanner)
			h.receipts.At(self, scanner).Post(uint64(token)<<1 | 1) // publishes: delivery
		}
	}
	return nil
}

func (s *Snapshot) pack(mailbox []shm.Word) {
	mailbox[0].Post(uint64(len(s.buffers)))
	for first := 0; s.hasValues && first < len(s.buffers); first += buffersPerWord {
		var word uint64
		for i, buffer := range s.buffers[first:min(first+buffersPerWord, len(s.buffers))] {
			word |= uint64(buffer) << (16 * i)
		}
		mailbox[1+first/buffersPerWord].Post(word)
	}
	s.digest.Pack(mailbox[s.help.digestAt:])
}
