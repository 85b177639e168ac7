package mutex

import (
	"os"

	"example.com/ctssnode/shm"
)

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
