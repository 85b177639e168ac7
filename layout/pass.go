package layout

import (
	"context"
	"time"

	"example.com/ctssnode/shm"
)

// Only the first in line looks for a slot, so a frozen one would hold up all behind it.
// A lock accepts that, since it promises the order of arrival. A register and a timestamp
// system promise that no frozen process holds up another, so there the others look now
// and then too. Whoever keeps finding a slot free, while the same process stays first,
// takes that process for frozen and passes it. A mistake costs nothing but the order:
// the one who is passed keeps its ticket, and a slot is taken as any newcomer takes it.

const (
	passPoll    = 250 * time.Millisecond
	looksToPass = 4
)

// A stall is what a waiter has seen of the first in line.
type stall struct {
	first int64 // its ticket
	looks int   // that found a slot free while it was first
}

// awaitOrPass waits until the ticket before is given up, or takes a slot out of turn.
func (r *Region) awaitOrPass(ctx context.Context, before int64, s *stall, takeover Takeover) (joined bool, err error) {
	defer r.File.Unwatch()
	futex := new(shm.Word) // private, for the watch and the context to wake
	for {
		futex.Store(shm.Armed)
		r.File.Sleep(ctx, futex, []int64{lockTickets + before}, passPoll)
		if err := ctx.Err(); err != nil {
			return false, err
		}
		if _, waiting, err := r.File.FindLock(lockTickets+before, 1); !waiting {
			return false, err
		}
		if joined, err := r.passIfStalled(s, takeover); joined || err != nil {
			return joined, err
		}
	}
}

func (r *Region) passIfStalled(s *stall, takeover Takeover) (joined bool, err error) {
	if full, err := r.allAlive(); full || err != nil {
		return false, err
	}
	first, err := r.firstTicket()
	if err != nil {
		return false, err
	}
	if first != s.first {
		*s = stall{first: first}
	}
	if s.looks++; s.looks < looksToPass {
		return false, nil
	}
	return r.joinAny(takeover)
}

// firstTicket returns the lowest ticket in the line, which may be the own.
func (r *Region) firstTicket() (int64, error) {
	first := r.ticket
	for first > 0 {
		at, found, err := r.File.FindLock(lockTickets, first)
		if !found {
			return first, err
		}
		first = at - lockTickets
	}
	return first, nil
}
