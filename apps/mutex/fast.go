package mutex

import (
	"context"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/shm"
)

// An uncontended request on a handle runs only acquire, Unlock and the algorithm's
// shortcut. It makes no system call.

// acquire makes a request on the handle.
func (m *Mutex) acquire(ctx context.Context, w exclusion.Weight, try bool) (entered bool, err error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	m.gate.Enter()
	snare := shm.SetSnare()
	defer func() {
		if snare.Set {
			err = m.failed(&snare, recover())
		}
	}()
	raised := false
	if p := m.self; m.state == free && !m.closed && p != nil && m.region.Intact() {
		if p.Shortcut(w, try) {
			m.state = held
			snare.Clear()
			m.gate.Leave()
			return true, nil
		}
		raised = true
	}
	snare.Clear()
	return m.acquireSlowly(exclusion.Interruption{Caller: ctx, Handle: m.life}, w, try, raised)
}

// Unlock releases the lock, however it was taken and by whichever goroutine. It
// never waits. It returns [ErrNotHeld] if the handle does not hold the lock.
//
// If it is deferred directly and runs during a panic, it abandons the lock, and the
// panic goes on.
func (m *Mutex) Unlock() (err error) {
	if cause := recover(); cause != nil {
		m.abandon()
		panic(cause)
	}
	m.gate.Enter()
	snare := shm.SetSnare()
	defer func() {
		if snare.Set {
			err = m.failed(&snare, recover())
		}
	}()
	switch {
	case m.closed:
		err = ErrClosed
	case m.state != held:
		err = ErrNotHeld
	case m.transient || m.permits != nil || len(m.turns) > 0:
		err = m.release(true)
	default:
		m.state = free
		if err = m.self.QuickRelease(); err != nil {
			m.loseSlot()
			break
		}
		m.region.Tend()
	}
	snare.Clear()
	m.gate.Leave()
	return err
}

// failed ends a fast path that panicked inside the gate.
func (m *Mutex) failed(snare *shm.Snare, cause any) error {
	defer m.gate.Leave()
	m.loseSlot()
	return snare.Sprung(cause)
}

func (m *Mutex) abandon() {
	m.gate.Enter()
	defer m.gate.Leave()
	if m.state == held {
		_ = m.release(false) // the lock is free in any case, and the panic says more
	}
}
