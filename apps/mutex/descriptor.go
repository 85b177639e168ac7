package mutex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/internal/kernel/holdlock"
	"example.com/ctssnode/internal/kernel/workdir"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A hold can live on a descriptor of the caller's, and so outlast the process that
// took it. The request still waits on a description of its own, so that its death
// leaves nothing in the line. Once admitted, it moves its slot over.

var (
	errDisplaced = fmt.Errorf("%w: the descriptor's file was removed or replaced; open it again", fs.ErrNotExist)
	errCarrying  = fmt.Errorf("%w: the descriptor already holds the lock; unlock it first, "+
		"or open the file once more", ErrOption)
)

// Resume returns the hold that a descriptor was given by [WithDescriptor], in this
// process or another. It returns [ErrNotHeld] if there is none.
func Resume(descriptor *os.File) (*Hold, error) {
	r := newRequest("", 1, []Option{WithDescriptor(descriptor), WithAnyFilesystem()})
	r.MustExist = true
	h, err := r.open(context.Background())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrNotHeld
	} else if err != nil {
		return nil, r.explain(context.Background(), "open", err)
	}
	if found, err := h.resume(descriptor); !found {
		_ = h.end(false) // it holds nothing
		return nil, cmp.Or(err, ErrNotHeld)
	}
	return h, nil
}

// adopt returns the descriptor as a File, and a path that opens its very file. If
// the request has no path, it gets the name that the file has now.
func (r *request) adopt() (carrier shm.File, reopen string, err error) {
	name, reopen := holdlock.NameOf(r.Hold.Descriptor)
	if r.path.Given == "" {
		r.path = workdir.Pin(name)
	}
	if carrier, err = shm.Adopt(r.Hold.Descriptor); errors.Is(err, shm.ErrNotRegular) {
		return nil, "", fmt.Errorf("%w: %w", ErrForeign, err)
	} else if err != nil {
		return nil, "", err
	}
	if _, err := os.Lstat(reopen); err != nil {
		carrier.Close()
		return nil, "", errors.New("a lock on a descriptor needs /proc; mount it")
	}
	return carrier, reopen, nil
}

// checkCarrier refuses a descriptor that would wait for itself.
func (h *Hold) checkCarrier(descriptor *os.File) error {
	found, err := h.resume(descriptor)
	if !found {
		return err
	}
	// Forget the hold again, without ending it.
	m := h.mutex
	m.state, m.self, m.permits = free, nil, nil
	m.region.ForgetSlot()
	h.kernel.OwnFlock(false)
	return errCarrying
}

// checkSoleOnCarrier refuses a request that was admitted beside another through the
// same description. The release of either would take the other's permits and flock.
func (h *Hold) checkSoleOnCarrier(descriptor *os.File) error {
	m := h.mutex
	rivals, err := m.self.Rivals()
	locked := holdlock.LockedBy(descriptor)
	if !slices.ContainsFunc(rivals, func(slot int) bool { return locked(layout.LifeOf(slot)) }) {
		return err
	}
	h.kernel.OwnFlock(false)
	m.gate.Enter()
	defer m.gate.Leave()
	return cmp.Or(m.release(false), errCarrying)
}

// resume takes up the hold that the carrier has. It ends one that a killed request
// had moved there but not begun.
func (h *Hold) resume(descriptor *os.File) (found bool, err error) {
	m := h.mutex
	locks := func() func(int64) bool { return holdlock.LockedBy(descriptor) }
	if found, err = m.region.ResumeSlot(h.carrier, locks); !found {
		return false, err
	}
	h.kernel.ResumeFlock()
	holder, err := exclusion.Resume(m.region)
	if holder != nil {
		var keys []int
		if keys, err = m.region.Permits(m.region.Self()); err == nil {
			m.permits = holder.Supply().Names.Lookup(keys)
			m.self, m.state, h.abandoned, h.exclusive = holder, held, holder.Abandoned(), holder.Exclusive()
			return true, nil
		}
	}
	h.kernel.Unflock()
	return false, cmp.Or(err, m.region.Leave())
}

// moveTo moves an admitted request's slot to another description, or returns
// holdlock.ErrRequeue if it lost its place on the way.
func (m *Mutex) moveTo(carrier shm.File) (err error) {
	m.gate.Enter()
	defer m.gate.Leave()
	if m.self, err = m.self.Move(carrier); m.self == nil {
		m.loseSlot()
		return cmp.Or(err, holdlock.ErrRequeue)
	}
	return nil
}
