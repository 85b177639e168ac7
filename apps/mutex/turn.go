package mutex

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
)

// This file is the slow path of a handle: goroutines that take turns on it, and
// slots that are owned for one request.

// acquireStaged makes the request of a hold, which has no shortcut: that would begin it.
func (m *Mutex) acquireStaged(ctx context.Context, w exclusion.Weight, try bool) (entered bool, err error) {
	m.gate.Enter()
	return m.acquireSlowly(exclusion.Interruption{Caller: ctx, Handle: m.life}, w, try, false)
}

// releaseStaged ends the request of a hold, if it was admitted.
func (m *Mutex) releaseStaged(clean bool) error {
	m.gate.Enter()
	defer m.gate.Leave()
	if m.state != held {
		return nil
	}
	return m.release(clean)
}

// acquireSlowly makes a request once the handle is free and has a slot, or goes on with
// one whose flag is raised. It is called inside the gate, and leaves it.
func (m *Mutex) acquireSlowly(stop exclusion.Interruption, w exclusion.Weight, try, raised bool) (entered bool, err error) {
	switch {
	case m.closed:
		m.gate.Leave()
		return false, ErrClosed
	case m.state == free:
		m.state = requesting
		m.gate.Leave()
	case try:
		m.gate.Leave()
		return false, nil
	default:
		if err := m.awaitTurn(stop); err != nil {
			return false, err
		}
	}
	if !raised {
		err = stop.Err()
	}
	if err == nil && m.self == nil {
		err = m.join(stop, try)
	}
	if err == nil {
		entered, err = m.self.Acquire(stop, w, try, raised)
	} else if errors.Is(err, ErrNoSlot) {
		err = nil
	}
	if entered && err == nil {
		err = stop.Caller.Err() // the turn may have come only because of what followed the cancellation
	}
	lost := err != nil && err != ErrClosed && err != stop.Caller.Err()
	return m.conclude(entered, lost, cmp.Or(err, m.region.LeaveLine()))
}

// awaitTurn leaves the gate, and returns nil once the handle is the caller's.
func (m *Mutex) awaitTurn(stop exclusion.Interruption) error {
	turn := m.queue()
	m.gate.Leave()
	select {
	case <-turn:
		return nil
	case <-stop.Caller.Done():
	}
	m.gate.Enter()
	defer m.gate.Leave()
	if i := slices.Index(m.turns, turn); i >= 0 {
		m.turns = slices.Delete(m.turns, i, i+1)
		return stop.Err()
	}
	return nil
}

func (m *Mutex) queue() chan struct{} {
	turn := make(chan struct{})
	m.turns = append(m.turns, turn)
	return turn
}

// join takes a slot for a handle that is transient or has lost its own, behind
// all who already wait for one.
func (m *Mutex) join(stop exclusion.Interruption, try bool) (err error) {
	var self *exclusion.Participant
	takeover := takeoverInto(&self, m.region)
	if !try {
		stop.During(func(ctx context.Context) { err = m.region.AwaitInOrder(ctx, takeover) })
		if errors.Is(err, context.Canceled) {
			err = stop.Err()
		}
	} else if line, lineErr := m.region.HasLine(); line || lineErr != nil {
		err = cmp.Or(lineErr, ErrNoSlot)
	} else {
		err = m.region.Join(takeover)
	}
	if err != nil {
		return err
	}
	m.gate.Enter()
	defer m.gate.Leave()
	m.self, self.Staged, self.Forsaken = self, m.staged, m.removed
	return m.describe()
}

// conclude ends the requesting state. A request that failed has lost the slot.
func (m *Mutex) conclude(entered, lost bool, err error) (bool, error) {
	m.gate.Enter()
	defer m.gate.Leave()
	if m.closed {
		err = ErrClosed
	}
	switch {
	case lost:
		m.loseSlot()
		return false, err
	case !entered:
		return false, cmp.Or(err, m.passOn())
	case err != nil:
		// The caller never held it, so leave the notice as it was.
		return false, cmp.Or(err, m.release(!m.self.Abandoned()))
	}
	m.state = held
	return true, nil
}

func (m *Mutex) release(clean bool) (err error) {
	if err = cmp.Or(m.returnPermits(), m.self.Release(clean)); err != nil {
		m.loseSlot()
		return err
	}
	return m.passOn()
}

// loseSlot follows a call that stopped at some step, as a fault makes it. That is a
// death, and the flag may be up with no way to lower it. So the handle gives up its
// slot, as the dead do, and its next request takes one over.
func (m *Mutex) loseSlot() {
	m.self, m.permits = nil, nil
	_ = m.region.Leave() // the caller has an error to report
	_ = m.passOn()
}

// passOn gives the handle to the next goroutine, if any.
func (m *Mutex) passOn() (err error) {
	if m.transient {
		m.self = nil
		err = m.region.Leave()
	}
	m.state = free
	if len(m.turns) > 0 {
		m.state = requesting
		close(m.turns[0])
		m.turns = slices.Delete(m.turns, 0, 1)
	}
	return err
}
