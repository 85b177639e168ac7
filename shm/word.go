package shm

import "sync/atomic"

// WordSize is the size of a Word in bytes.
const WordSize = 8

// A Word is 64 shared bits. It offers load and store, and on purpose nothing
// stronger.
type Word struct{ v uint64 }

// Load reads the word. Loads and Stores are sequentially consistent.
func (w *Word) Load() uint64 {
	step(Load, w)
	if hooked && standIn() != nil {
		return standIn().Load(w)
	}
	return atomic.LoadUint64(&w.v)
}

// Poll loads the word until it is not old, and returns what it last found. It gives
// up after 4,096 loads, about a microsecond's worth. Only the last has any effect.
func (w *Word) Poll(old uint64) uint64 {
	const polls = 4096
	for i := 1; !hooked && i < polls && atomic.LoadUint64(&w.v) == old; i++ {
	}
	return w.Load()
}

// Store writes the word.
func (w *Word) Store(v uint64) {
	step(Store, w)
	if hooked && standIn() != nil {
		standIn().Store(w, v)
		return
	}
	atomic.StoreUint64(&w.v, v)
}

// Post is a cheaper Store with release order only: it follows all earlier
// accesses and precedes later stores, but a later Load of another word may
// overtake it. Never use it to raise a flag before looking at other flags.
func (w *Word) Post(v uint64) {
	step(Post, w)
	if hooked && standIn() != nil {
		standIn().Post(w, v)
		return
	}
	storeRelease(&w.v, v)
}
