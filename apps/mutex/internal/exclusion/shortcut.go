package exclusion

import "example.com/ctssnode/shm"

// The shortcut saves the label, which is most of the cost of a request that need not
// wait.
//
// A label puts a request behind those that came before it. It is not needed to
// stay ahead of those that come later: they see the raised flag, and label above
// the slot's old label. So a request may enter without a new one if it fits beside
// every request that it finds after raising its flag, or has seen them end.
//
// Of any set of holders, one has still counted all the others. If the last to raise
// its flag took no label, it is that one. Otherwise it labeled above all who took
// none, and the one with the latest label has counted them as it has the rest.
//
// The exported functions here do not catch a fault of the mapping: their caller does.

// Shortcut raises the flag, and enters if that needs no label. If it does not enter,
// the request must go on with [Participant.Acquire].
func (p *Participant) Shortcut(w Weight, try bool) (entered bool) {
	p.since.Post(p.clock.begin())
	p.raise(w)
	// If the file was overwritten meanwhile, the flags mean nothing. A changed lock has no shortcut.
	if (p.fitsBesideAll() || !try && p.outlastsRival()) && p.region.Unchanged() {
		p.enter()
		return true
	}
	return false
}

// fitsBesideAll reports whether the own request, just raised, fits beside all others.
func (p *Participant) fitsBesideAll() bool {
	load := p.units
	for _, word := range p.rivals.Words() {
		load += flag(word.Load()).units() // receives: flag
	}
	return load <= p.capacity && p.rivals.Current()
}

// outlastsRival gives a sole rival a moment to end, and reports whether it did. Two
// processes that take turns then need no labels. The moment is a fixed number of
// loads, so the doorway stays wait-free.
func (p *Participant) outlastsRival() bool {
	rival, seen, sole := p.soleRival()
	if seen.phase() == doorway && rival < p.busy.Self {
		// Each may be giving the other its moment. So the higher slot begins again, which
		// the other takes for the end of a request.
		p.raise(p.weight)
		rival, seen, sole = p.soleRival()
	}
	if seen == 0 {
		return sole
	}
	word := p.busy.At(rival, atFlag)
	now := flag(word.Poll(uint64(seen)))
	if now != seen && now.phase() == holding {
		now = flag(word.Poll(uint64(now)))
	}
	return seen.endedBy(now)
}

// soleRival reports whether at most one other flag is up, and if so returns that.
//
// A flag without knowsMoves is from a program that knows only format version 1, and has
// no shortcut. It counts us under our old label until we take a new one, so waiting for
// it would be in vain.
func (p *Participant) soleRival() (rival int, seen flag, sole bool) {
	for i, word := range p.rivals.Words() {
		if f := flag(word.Load()); f != 0 { // receives: flag
			if seen != 0 || f&knowsMoves == 0 {
				return nobody, 0, false
			}
			rival, seen = p.rivals.Others()[i], f
		}
	}
	if !p.rivals.Current() {
		return nobody, 0, false
	}
	return rival, seen, true
}

// QuickRelease is a clean [Participant.Release] that needs no fence if no one waits.
//
// Without the fence, a request that begins to wait right now can miss the lowered
// flag while we miss its own. It sees it long before its first brief wait ends.
func (p *Participant) QuickRelease() error {
	if !p.region.Intact() {
		return shm.ErrTruncated
	}
	if p.leave(true); p.noneWaits() {
		return nil
	}
	return p.lower()
}

// noneWaits reports whether no other request has got as far as waiting.
func (p *Participant) noneWaits() bool {
	for _, word := range p.rivals.Words() {
		if flag(word.Load()).phase() == waiting {
			return false
		}
	}
	return p.rivals.Current()
}
