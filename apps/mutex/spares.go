package mutex

import (
	"slices"
	"sync"
	"time"

	"example.com/ctssnode/internal/kernel/bubble"
	"example.com/ctssnode/internal/kernel/holdlock"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// Opening and mapping a file costs many times what a hold does. So a hold that ends leaves
// what it opened as a spare, for the process's next request with the same path and options.
// A spare holds nothing, and serves only if opening the path again would come to the same.

const mostSpares = 16 // each has three descriptors

// spareLife is how long a spare waits, and how long after its opening a file can become one.
// So whatever else opening does, such as looking for the dead, is still done often.
var spareLife = 400 * time.Millisecond

// An opening is how and when a hold's file was opened. It is zero if that must not be reused.
type opening struct {
	openingKey
	at time.Duration
}

type openingKey struct {
	path                     string
	params                   layout.Params
	mustExist, anyFilesystem bool
}

type spare struct {
	opening
	mutex  *Mutex
	kernel *holdlock.Locks
}

var spares struct {
	sync.Mutex
	all    []spare // oldest first
	expiry *time.Timer
}

// key returns false for a request that neither takes a spare nor leaves one.
func (r *request) key() (key openingKey, reuses bool) {
	return openingKey{r.path.Absolute, r.Params, r.MustExist, r.AnyFilesystem},
		r.Hold.Descriptor == nil && r.bubble == bubble.Outside && !r.moved && r.Options.Err() == nil
}

// reuse gives h a spare, if there is one that can serve the request.
func (r *request) reuse(h *Hold, path string) bool {
	key, reuses := r.key()
	if !reuses || checkNumbers(r.Hold.Permits, r.Limit) != nil {
		return false
	}
	for {
		s, found := takeSpare(key)
		if !found {
			return false
		}
		if size, same := s.kernel.Reopens(path); same && s.mutex.takeUp(size) && int(r.weight) <= s.mutex.Limit() {
			h.opening, h.mutex, h.kernel = s.opening, s.mutex, s.kernel
			h.mutex.numbers = r.Hold.Permits
			return true
		}
		s.close()
	}
}

// noteOpening lets a file that was just opened become a spare.
func (r *request) noteOpening(h *Hold) {
	if key, reuses := r.key(); reuses {
		h.opening = opening{key, shm.Now()}
	}
}

// mayBeSpare reports whether the file of a hold that ends now is worth keeping.
func (o opening) mayBeSpare() bool {
	return o.path != "" && shm.Now()-o.at < spareLife && !bubble.Inside()
}

// setAside follows the end of a request. Only its hold has the handle, so it needs no gate.
func (m *Mutex) setAside() bool {
	err := m.region.SetAside(m.Limit())
	if m.pid, m.command, m.region.Queued = 0, "", nil; !m.region.HasSlot() {
		m.self = nil
	}
	return err == nil
}

func (m *Mutex) takeUp(size int64) bool {
	sound := m.region.TakeUp(size, m.Limit())
	if !m.region.HasSlot() {
		m.self = nil
	}
	return sound
}

func takeSpare(key openingKey) (spare, bool) {
	spares.Lock()
	defer spares.Unlock()
	for i := len(spares.all) - 1; i >= 0; i-- {
		if s := spares.all[i]; s.openingKey == key {
			spares.all = slices.Delete(spares.all, i, i+1)
			return s, true
		}
	}
	return spare{}, false
}

func (s spare) keep() {
	var evicted spare
	spares.Lock()
	if len(spares.all) == mostSpares {
		evicted = spares.all[0]
		spares.all = slices.Delete(spares.all, 0, 1)
	}
	spares.all = append(spares.all, s)
	if spares.expiry == nil {
		spares.expiry = time.AfterFunc(spareLife, func() { closeSpares() })
	}
	spares.Unlock()
	if evicted.mutex != nil {
		evicted.close()
	}
}

// closeSpares reports whether there were any.
func closeSpares() bool {
	spares.Lock()
	all := spares.all
	if spares.expiry != nil {
		spares.expiry.Stop()
	}
	spares.all, spares.expiry = nil, nil
	spares.Unlock()
	for _, s := range all {
		s.close()
	}
	return len(all) > 0
}

func (s spare) close() {
	s.kernel.Release(false)
	_ = s.mutex.Close() // it holds nothing, and no one is left to tell
}
