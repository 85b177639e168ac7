//go:build ctsshook

package mutex

import (
	"time"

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

// StepAlone keeps spares from expiring, so that no timer takes steps beside a test's. It
// returns the function that closes them.
func StepAlone() func() bool {
	spareLife = time.Hour
	return closeSpares
}
