package shm

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"example.com/ctssnode/internal/kernel/bubble"
)

// Under testing/synctest a sleeper must not block in the kernel; see package bubble. It waits
// on a channel, on which its own bubble wakes it. Of all else it learns by looking again.

type bubbleSleeper struct {
	futex  byteID
	bubble bubble.ID
	woken  chan struct{}
}

var inBubbles struct {
	count atomic.Int32 // of sleepers, for a look without the mutex
	sync.Mutex
	sleepers []*bubbleSleeper
}

// idOf names a word, whichever mapping shows it.
func (f *file) idOf(w *Word) byteID {
	return f.byteAt(int64(uintptr(unsafe.Pointer(w)) - uintptr(unsafe.Pointer(unsafe.SliceData(f.mapping)))))
}

func (f *file) sleepInBubble(ctx context.Context, futex *Word, d time.Duration) {
	s := &bubbleSleeper{f.idOf(futex), bubble.Current(), make(chan struct{}, 1)}
	inBubbles.Lock()
	inBubbles.sleepers = append(inBubbles.sleepers, s)
	inBubbles.count.Add(1)
	inBubbles.Unlock()
	defer func() {
		inBubbles.Lock()
		defer inBubbles.Unlock()
		inBubbles.sleepers = slices.DeleteFunc(inBubbles.sleepers, func(other *bubbleSleeper) bool { return other == s })
		inBubbles.count.Add(-1)
	}()
	defer Catch(Trap(), new(error))           // the caller finds a fault when it looks again
	if IsArmed(atomic.LoadUint64(&futex.v)) { // or else the waker came before the list had us
		select {
		case <-s.woken:
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
}

// wakeInBubble follows the futex's disarming.
func (f *file) wakeInBubble(futex *Word) {
	if inBubbles.count.Load() == 0 {
		return
	}
	own := bubble.Current()
	inBubbles.Lock()
	defer inBubbles.Unlock()
	for _, s := range inBubbles.sleepers {
		if s.futex == f.idOf(futex) && s.bubble == own && own != bubble.Unknown && len(s.woken) == 0 {
			s.woken <- struct{}{}
		}
	}
}
