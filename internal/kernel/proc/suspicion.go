package proc

import (
	"sync"
	"time"
)

// A wait is looked at after these pauses, of which the last repeats. They grow fast, since
// a long line of waiters should be idle.
var suspicionPauses = []time.Duration{500 * time.Millisecond, 15 * time.Second, time.Minute, 5 * time.Minute}

// confirmation is the pause before a second look. One alone can catch a lock that is just
// changing hands, and so has no holder to be seen.
const confirmation = 500 * time.Millisecond

// AwaitSuspicion watches over a wait that begins now. It calls warn once, if two looks in a
// row find that the wait may be for an ancestor. After stop it no longer does, though a look
// may still be under way.
func AwaitSuspicion(look func() (pid int, possible bool), warn func(pid int)) (stop func()) {
	var (
		mu        sync.Mutex
		timer     *time.Timer
		pauses    = suspicionPauses
		suspected bool
	)
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(pauses[0], func() {
		pid, possible := look()
		mu.Lock()
		defer mu.Unlock()
		switch {
		case timer == nil:
		case possible && suspected:
			warn(pid)
		case possible:
			timer.Reset(confirmation)
		default:
			pauses = pauses[min(1, len(pauses)-1):]
			timer.Reset(pauses[0])
		}
		suspected = possible
	})
	return func() {
		mu.Lock()
		defer mu.Unlock()
		timer.Stop()
		timer = nil
	}
}
