package layout

import (
	"context"
	"errors"
	"time"

	"example.com/ctssnode/internal/kernel/sys"
	"example.com/ctssnode/shm"
)

// Those who find every slot busy form a line, which the kernel keeps: each
// locks a ticket byte above all that are locked, and blocks on the nearest one
// below its own. The dead drop out by themselves, and an empty line starts
// again from zero. Only the first in line looks for a slot, unless it seems
// frozen; see pass.go.

const noTicket = -1

// The first in line looks again after slotPoll, and less and less often while a
// slot is claimed but has no life to watch.
const slotPoll, longestSlotPoll = 10 * time.Millisecond, time.Second

// Await takes a slot, waiting in line only if none is free.
func (r *Region) Await(ctx context.Context, takeover Takeover) error {
	if err := r.Join(takeover); !errors.Is(err, ErrNoSlot) {
		return err
	}
	if err := r.waitInLine(ctx, takeover); err != nil {
		return err
	}
	return r.LeaveLine()
}

// AwaitInOrder takes a slot after all who already wait for one. If it had to
// wait, it holds back those behind it until LeaveLine.
func (r *Region) AwaitInOrder(ctx context.Context, takeover Takeover) error {
	if waiting, err := r.HasLine(); err != nil {
		return err
	} else if !waiting {
		if joined, err := r.joinAny(takeover); joined || err != nil {
			return err
		}
	}
	return r.waitInLine(ctx, takeover)
}

// HasLine reports whether anyone else waits for a slot.
func (r *Region) HasLine() (bool, error) {
	_, found, err := r.File.FindLock(lockTickets, maxTickets)
	return found, err
}

// LeaveLine lets the next in line look for a slot.
func (r *Region) LeaveLine() error {
	if r.ticket == noTicket {
		return nil
	}
	ticket := r.ticket
	r.ticket = noTicket
	return r.File.Unlock(lockTickets+ticket, 1)
}

func (r *Region) waitInLine(ctx context.Context, takeover Takeover) (err error) {
	defer shm.Catch(shm.Trap(), &err)
	if err := r.takeTicket(); err != nil {
		return err
	}
	if r.Queued != nil {
		r.Queued()
	}
	var stalled stall
	for {
		before, err := r.lastTicketBelow(r.ticket, r.ticket-1)
		if err != nil {
			return err
		}
		if before == noTicket {
			return r.waitForSlot(ctx, takeover)
		}
		joined := false
		if r.Kind == Lock {
			err = r.File.AwaitUnlock(ctx, lockTickets+before)
		} else {
			joined, err = r.awaitOrPass(ctx, before, &stalled, takeover)
		}
		if joined || err != nil {
			return err
		}
	}
}

func (r *Region) takeTicket() error {
	hint := &r.words[atLastTicket]
	last, err := r.lastTicketBelow(maxTickets, int64(hint.Load()))
	for ticket := last + 1; err == nil; ticket++ {
		var taken bool
		if taken, err = r.File.TryLock(lockTickets+ticket, 1); taken {
			r.ticket = ticket
			hint.Store(uint64(ticket))
			break
		}
		if ticket > last+1<<16 {
			return errors.New("another program has locked the whole file; end it or use another file")
		}
	}
	return err
}

// lastTicketBelow returns the highest locked ticket below end, or noTicket.
// The kernel names just any lock in a range, so this searches by strides that
// double after a hit and halve after a miss. Each probe walks all the
// file's locks, so the first is at a guess, on which only the cost depends.
func (r *Region) lastTicketBelow(end, guess int64) (int64, error) {
	last := int64(noTicket)
	for stride := int64(1); last+1 < end; guess = noTicket {
		from := min(max(last+stride, guess), end-1)
		at, found, err := r.File.FindLock(lockTickets+from, end-from)
		switch {
		case err != nil:
			return noTicket, err
		case found:
			if last = at - lockTickets; guess == noTicket {
				stride = min(2*stride, maxTickets)
			}
		default:
			end, stride = from, max(stride/2, 1)
		}
	}
	return last, nil
}

// waitForSlot sleeps until a slot is offered. If none soon is, it also watches
// every slot's life, since the dead offer nothing.
func (r *Region) waitForSlot(ctx context.Context, takeover Takeover) (err error) {
	defer r.File.Unwatch()
	lives := make([]int64, r.Slots)
	for slot := range lives {
		lives[slot] = LifeOf(slot)
	}
	futex := &r.words[atSlotFutex]
	pauses := sys.Backoff{First: slotPoll, Longest: longestSlotPoll}
	for first := true; ; first = false {
		if !r.Intact() {
			return shm.ErrTruncated
		}
		futex.Store(shm.Armed)
		full := false
		if !first {
			if full, err = r.allAlive(); err != nil {
				return err
			}
		}
		if !full {
			r.File.Unwatch() // a watch that ends locks its byte for a moment
			if joined, err := r.joinAny(takeover); joined || err != nil {
				return err
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if full {
			r.File.Sleep(ctx, futex, lives, longestSlotPoll)
			pauses.Reset()
		} else {
			r.File.Sleep(ctx, futex, nil, pauses.Next())
		}
	}
}

// offerSlot tells the first in line that a slot fell free.
func (r *Region) offerSlot() error {
	if futex := &r.words[atSlotFutex]; shm.IsArmed(futex.Load()) {
		r.File.Wake(futex)
	}
	return nil
}

// LineLength counts those who wait for a slot.
func (r *Region) LineLength() (count int, err error) {
	err = r.eachLocked(lockTickets, maxTickets, 1<<16, func(int64) { count++ })
	return count, err
}

// eachLocked calls found with the place in a range of each byte that others have
// locked, in no order. It stops after most, since a foreign lock on the whole file
// would go on for ever.
func (r *Region) eachLocked(start, length int64, most int, found func(at int64)) error {
	for spans := [][2]int64{{start, start + length}}; len(spans) > 0 && most > 0; {
		from, to := spans[0][0], spans[0][1]
		if spans = spans[1:]; from == to {
			continue
		}
		at, locked, err := r.File.FindLock(from, to-from)
		if err != nil {
			return err
		}
		if locked {
			most--
			found(at - start)
			spans = append(spans, [2]int64{from, at}, [2]int64{at + 1, to})
		}
	}
	return nil
}
