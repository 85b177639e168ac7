package shm

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"example.com/ctssnode/internal/kernel/bubble"
)

// A Gate lets one goroutine at a time through a section that never waits for
// anyone. It costs one fence where a sync.Mutex costs two, which is a quarter
// of an uncontended lock and unlock. The price is that Leave wakes no one: the
// first goroutine in the queue polls.
type Gate struct {
	queued atomic.Int64 // also aligns shut on 32-bit machines
	shut   uint64
	queue  sync.Mutex
}

// Enter waits until the gate is open, and shuts it.
func (g *Gate) Enter() {
	if g.queued.Load() != 0 || !atomic.CompareAndSwapUint64(&g.shut, 0, 1) {
		g.enterInTurn()
	}
}

// Leave opens the gate.
func (g *Gate) Leave() { storeRelease(&g.shut, 0) }

func (g *Gate) enterInTurn() {
	g.queued.Add(1)
	g.queue.Lock()
	for tries := 0; !atomic.CompareAndSwapUint64(&g.shut, 0, 1); tries++ {
		if tries < 100 || bubble.Inside() {
			runtime.Gosched()
		} else {
			time.Sleep(50 * time.Microsecond)
		}
	}
	g.queued.Add(-1)
	g.queue.Unlock()
}
