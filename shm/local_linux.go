package shm

import "sync"

// Goroutines that wait for each other's byte locks need no thread to watch them:
// whoever unlocks tells them.

type byteID struct {
	device, inode uint64
	offset        int64
}

// local has the watches on each single byte that this process has locked. Its
// mutex also guards file.locked and the watches themselves.
var local = struct {
	sync.Mutex
	watches map[byteID][]*localWatch
}{watches: map[byteID][]*localWatch{}}

type localWatch struct {
	freed   func() // nil once ended
	follows bool   // a nudge ends it too
}

func (w *localWatch) fire() {
	if w.freed != nil {
		w.freed()
		w.freed = nil
	}
}

func (f *file) byteAt(offset int64) byteID { return byteID{f.device, f.inode, offset} }

func (f *file) noteLocked(offset int64) {
	local.Lock()
	defer local.Unlock()
	if _, known := local.watches[f.byteAt(offset)]; !known {
		local.watches[f.byteAt(offset)] = nil
		f.locked = append(f.locked, offset)
	}
}

// unlockAndTell frees a range. It keeps the mutex meanwhile, or the byte's next
// owner in this process could go unnoted.
func (f *file) unlockAndTell(offset, length int64, unlock func() error) error {
	local.Lock()
	defer local.Unlock()
	err := unlock()
	kept := f.locked[:0]
	for _, at := range f.locked {
		if at < offset || length != toEnd && at >= offset+length {
			kept = append(kept, at)
			continue
		}
		for _, w := range local.watches[f.byteAt(at)] {
			w.fire()
		}
		delete(local.watches, f.byteAt(at))
	}
	f.locked = kept
	return err
}

// watchLocal returns nil unless this process has the byte locked.
func watchLocal(f *file, offset int64, w *localWatch) *localWatch {
	local.Lock()
	defer local.Unlock()
	watches, locked := local.watches[f.byteAt(offset)]
	if !locked {
		return nil
	}
	live := watches[:0]
	for _, other := range watches {
		if other.freed != nil {
			live = append(live, other)
		}
	}
	local.watches[f.byteAt(offset)] = append(live, w)
	return w
}

func (w *localWatch) Ended() bool {
	local.Lock()
	defer local.Unlock()
	return w.freed == nil
}

func (w *localWatch) Stop() {
	local.Lock()
	defer local.Unlock()
	w.freed = nil
}
