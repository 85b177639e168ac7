// Package ctss is a bounded concurrent timestamp system that the processes of
// one Linux machine share through a file.
//
// A participant labels, attaching a value, and anyone scans to learn the order
// of the participants' latest labelings. That order agrees with real time, and
// all scans agree on it, yet no label grows without bound. Both operations are
// wait-free, and a participant may be killed at any instruction.
//
// The problem is that of Dolev and Shavit, "Bounded Concurrent Time-Stamp Systems
// Are Constructible" (STOC 1989). [WithAlgorithm] chooses among four solutions:
//
//   - gls, the default: Gawlick, Lynch and Shavit, "Concurrent Timestamping Made
//     Simple" (ISTCS 1992), on the snapshot of Afek, Attiya, Dolev, Gafni, Merritt and
//     Shavit, "Atomic Snapshots of Shared Memory" (Journal of the ACM, 1993)
//   - dolev-shavit: section 3 of Dolev and Shavit
//   - haldar-vitanyi: Haldar and Vitányi, "Bounded Concurrent Timestamp Systems Using
//     Vector Clocks" (Journal of the ACM, 2002)
//   - counter: the baseline in section 2 of Dolev and Shavit, whose labels do grow
//
// docs/internals/timestamps.md says where each departs from its paper.
package ctss

import (
	"context"
	"sync"

	"example.com/ctssnode/ctss/construction"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Handle is one participant, with a slot of its own. It is safe for
// goroutines, which take turns on it.
type Handle struct {
	slot, maxValue int

	mu         sync.Mutex
	region     *layout.Region // nil once closed
	system     construction.System
	unfinished bool // a fault ended the last call
}

// An Entry is a slot's latest labeling. It outlives the participant that made
// it, until a later owner of the slot labels.
type Entry struct {
	Slot  int
	Value []byte
}

// Open joins the timestamp system at path, creating it if the file is missing
// or empty. It returns [ErrNoSlot] if every slot is busy. On other systems than
// Linux it returns [errors.ErrUnsupported].
func Open(path string, options ...Option) (*Handle, error) {
	return open(context.Background(), path, false, options)
}

// OpenContext is like [Open], but waits for a slot until ctx ends.
func OpenContext(ctx context.Context, path string, options ...Option) (*Handle, error) {
	return open(ctx, path, true, options)
}

func open(ctx context.Context, path string, patient bool, options []Option) (h *Handle, err error) {
	h = new(Handle)
	h.region, err = layout.Enter(ctx, path, layout.Collect(layout.CTSS, options), construction.Format, patient, h.take)
	if err != nil {
		return nil, err
	}
	h.slot, h.maxValue = h.region.Self(), h.region.MaxValue
	return h, nil
}

// take is the takeover of a slot.
func (h *Handle) take(cells *layout.Cells) (err error) {
	h.system, err = construction.Take(cells)
	return err
}

// Slot returns the handle's slot.
func (h *Handle) Slot() int { return h.slot }

// MaxValue returns the most bytes in a value.
func (h *Handle) MaxValue() int { return h.maxValue }

// Label orders this slot after every labeling that has ended, and attaches a
// copy of value. If the process is killed meanwhile, the labeling takes effect
// before the process is gone, or never. The same goes for one that fails for want
// of space or by an I/O error, after which the handle can be used again.
func (h *Handle) Label(value []byte) error {
	return h.use(func() error {
		if err := h.region.CheckValue(len(value)); err != nil {
			return err
		}
		return h.system.Label(value)
	})
}

// Scan returns an entry for each slot that has labeled, oldest first.
func (h *Handle) Scan() ([]Entry, error) {
	var entries []Entry
	err := h.use(func() error {
		values := make([][]byte, h.region.Slots)
		order, err := h.system.Scan(nil, values)
		for _, slot := range order {
			entries = append(entries, Entry{slot, values[slot]})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return entries, nil
}

// Latest is a cheaper [Handle.Scan] for the last entry only. It reports false if
// no one has labeled.
func (h *Handle) Latest() (Entry, bool, error) {
	var e Entry
	err := h.use(func() (err error) {
		e.Slot, e.Value, err = h.system.Latest(nil)
		return err
	})
	if err != nil || e.Slot < 0 {
		return Entry{}, false, err
	}
	return e, true, nil
}

// Close gives up the slot. Its entry stays.
func (h *Handle) Close() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.region == nil {
		return ErrClosed
	}
	region := h.region
	h.region = nil
	return region.Close()
}

func (h *Handle) use(operation func() error) (err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.region == nil {
		return ErrClosed
	}
	defer shm.Catch(shm.Trap(), &err)
	if !h.region.Intact() { // do not store into what is now another's file
		return shm.ErrTruncated
	}
	if h.unfinished {
		if err := h.region.Reenter(h.take); err != nil {
			return err
		}
	}
	shm.RaceEdge()
	h.unfinished = true
	err = operation()
	h.unfinished = false
	shm.RaceEdge()
	h.region.Tend()
	return h.region.Vouch(err)
}
