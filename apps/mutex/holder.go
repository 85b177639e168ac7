package mutex

import (
	"os"
	"slices"

	"example.com/ctssnode/shm"
)

// Permits returns a number for each permit that the handle holds, lowest first.
// They are below the limit, or from [WithPermits]. No other holder has any of them,
// so they can stand for a GPU or a port. A shared holder gets none. The first call
// during a hold makes system calls.
func (m *Mutex) Permits() (permits []int, err error) {
	m.gate.Enter()
	defer m.gate.Leave()
	switch {
	case m.closed:
		return nil, ErrClosed
	case m.state != held:
		return nil, ErrNotHeld
	case m.permits == nil && m.numbers != nil:
		m.permits, err = m.region.TakePermitsAmong(int(m.self.Weight()), m.numbers)
	case m.permits == nil:
		m.permits, err = m.region.TakePermits(int(m.self.Weight()))
	}
	return slices.Clone(m.permits), err
}

// File returns a new descriptor of the handle's file, for a child process to
// inherit. While any process has it open, this one's death does not release the
// lock. Unlock and Close still do. The caller closes the result.
func (m *Mutex) File() (*os.File, error) {
	m.gate.Enter()
	defer m.gate.Leave()
	if m.closed {
		return nil, ErrClosed
	}
	return m.region.File.Dup()
}

// Describe sets the pid and command that [Inspect] shows for this handle, in
// place of the process's own.
func (m *Mutex) Describe(pid int, command string) error {
	m.gate.Enter()
	defer m.gate.Leave()
	if m.closed {
		return ErrClosed
	}
	m.pid, m.command = pid, command
	if m.self == nil {
		return nil
	}
	return m.describe()
}

func (m *Mutex) describe() (err error) {
	defer shm.Catch(shm.Trap(), &err)
	if m.pid == 0 && m.command == "" {
		return nil
	}
	if err = m.region.Vouch(nil); err == nil {
		m.region.Describe(m.pid, m.command)
	}
	return err
}
