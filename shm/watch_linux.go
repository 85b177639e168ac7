package shm

import (
	"context"
	"time"

	"example.com/ctssnode/internal/kernel/bubble"
	"example.com/ctssnode/internal/kernel/watch"
)

// lockPoll is how often to look at byte locks that no watch reports on. Many are
// looked at less often, so that the cost does not grow with them.
const lockPoll, lockPollEach = 50 * time.Millisecond, 3 * time.Millisecond

// A byteWatch reports once that a byte was unlocked.
type byteWatch interface {
	Ended() bool
	Stop() // no report follows
}

// watchByte returns nil if the byte cannot be watched. It costs a thread unless this
// process has the lock itself.
func (f *file) watchByte(offset int64, freed func()) byteWatch {
	if bubble.Inside() {
		return nil
	}
	if w := watchLocal(f, offset, &localWatch{freed: freed}); w != nil {
		return w
	}
	if w := watch.Byte(f.fd, offset, freed); w != nil {
		return w
	}
	return nil
}

// watchOnly makes the file's watch that of the given bytes, and reports whether it
// covers them. It watches one at most, so that threads do not grow with the
// holders. A watch that ended is started afresh, in case its wake-up came before
// the futex was armed.
func (f *file) watchOnly(offsets []int64, futex *Word) bool {
	if len(offsets) != 1 {
		f.Unwatch()
		return len(offsets) == 0
	}
	if f.watch == nil || f.watched != offsets[0] || f.watch.Ended() {
		f.Unwatch()
		f.watched, f.watch = offsets[0], f.watchByte(offsets[0], func() { wake(futex) })
	}
	return f.watch != nil
}

func (f *file) Unwatch() {
	if f.watch != nil {
		f.watch.Stop()
		f.watch = nil
	}
}

// AwaitUnlock sets no timer while it has a watch, so a long line costs no processor time.
func (f *file) AwaitUnlock(ctx context.Context, offset int64) error {
	step(Syscall, nil)
	freed := make(chan struct{})
	var poll <-chan time.Time
	if w := f.watchByte(offset, func() { close(freed) }); w != nil {
		defer w.Stop()
	} else {
		poll = time.Tick(lockPoll)
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-freed:
			return nil
		case <-poll:
			if _, found, err := f.FindLock(offset, 1); !found {
				return err
			}
		}
	}
}
