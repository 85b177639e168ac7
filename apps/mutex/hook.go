//go:build ctsshook

package mutex

import (
	"example.com/ctssnode/internal/kernel/holdlock"
	"example.com/ctssnode/shm"
)

// MoveTo moves the slot of a transient handle that holds the lock, as
// [WithDescriptor] does, and reports whether it still holds. It is for the explorer,
// whose kernel has no descriptors.
func (m *Mutex) MoveTo(carrier shm.File) (held bool, err error) {
	if err = m.moveTo(carrier); err == holdlock.ErrRequeue {
		return false, nil
	}
	return err == nil, err
}
