package exclusion

import "example.com/ctssnode/shm"

// The abandoned notice tells a holder that what the lock guards may be half changed.
// One word, unclean, is 1 from an exclusive entry until its clean release, so whoever
// enters and finds it set follows a death. Only a holder that is alone writes it.
//
// A staged request has more to wait for once it fits, and must not leave a notice if it
// dies before its work began. So it enters in two steps, admit and Begin. To the other
// requests it is a holder from the first.

// Abandoned reports whether the current holder found the notice.
func (p *Participant) Abandoned() bool { return p.abandoned }

// admit is the first half of enter: it shows the request as a holder, and leaves the
// notice as it is.
func (p *Participant) admit() {
	p.abandoned = p.unclean.Load() != 0
	p.flag.Post(uint64(p.held() | notBegun))
	shm.RaceEdge()
}

// Begin starts the work of an admitted request. If inherited is set, the caller brings
// a notice from elsewhere, which this lock keeps from now on. Observers see the note.
func (p *Participant) Begin(inherited bool, note int) (err error) {
	defer shm.Catch(shm.Trap(), &err)
	if !p.region.Intact() {
		return shm.ErrTruncated
	}
	p.abandoned = inherited || p.unclean.Load() != 0
	if inherited || p.Exclusive() {
		p.unclean.Store(1)
	}
	f := p.held() | flag(note)<<noteShift
	if p.abandoned {
		f |= foundAbandoned
	}
	p.flag.Store(uint64(f))
	return nil
}
