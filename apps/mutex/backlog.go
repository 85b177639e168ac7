package mutex

import (
	"context"
	"slices"
	"sync"

	"example.com/ctssnode/internal/kernel/bubble"
)

// mostQueued is how many of a process's requests for one path may be in the lock's
// line at once. Each costs descriptors, and lengthens the kernel's list of locks.
// Further ones wait in a backlog, in order and at no cost.
const mostQueued = 256

type backlog struct {
	queued  int
	waiting []chan struct{} // each is closed when it is given a place
}

// A backlogKey keeps the channels of testing/synctest in their bubble.
type backlogKey struct {
	path   string
	bubble bubble.ID
}

var backlogs = struct {
	sync.Mutex
	all map[backlogKey]backlog
}{all: map[backlogKey]backlog{}}

// enter returns nil once the request may join the line. It calls leave when it is out of
// the line again.
func (key backlogKey) enter(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	var place chan struct{}
	key.update(func(b backlog) backlog {
		if b.queued < mostQueued || key.bubble == bubble.Unknown {
			b.queued++
		} else {
			place = make(chan struct{})
			b.waiting = append(b.waiting, place)
		}
		return b
	})
	if place == nil {
		return nil
	}
	select {
	case <-place:
		return nil
	case <-ctx.Done():
	}
	key.update(func(b backlog) backlog {
		if i := slices.Index(b.waiting, place); i >= 0 {
			return backlog{b.queued, slices.Delete(b.waiting, i, i+1)}
		}
		return b.passOn()
	})
	return ctx.Err()
}

func (key backlogKey) leave() { key.update(backlog.passOn) }

// passOn gives a place in the line to the first who waits for one.
func (b backlog) passOn() backlog {
	if len(b.waiting) == 0 {
		return backlog{queued: b.queued - 1}
	}
	close(b.waiting[0])
	return backlog{b.queued, b.waiting[1:]}
}

func (key backlogKey) update(change func(backlog) backlog) {
	backlogs.Lock()
	defer backlogs.Unlock()
	if b := change(backlogs.all[key]); b.queued == 0 {
		delete(backlogs.all, key)
	} else {
		backlogs.all[key] = b
	}
}
