package mutex

import (
	"errors"
	"slices"
	"sync"
	"syscall"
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

type spareKey struct {
	path                     string
	params                   layout.Params
	mustExist, anyFilesystem bool
}

// A spare is one hold's at a time, and in between it is in the list below.
type spare struct {
	key    spareKey
	opened time.Duration
	mutex  *Mutex
	kernel *holdlock.Locks

	unvetted, stale bool // for the current request; see vet
}

// errStale makes a request start again, because its path no longer opens what its spare has.
var errStale = errors.New("the spare is stale")

var spares struct {
	sync.Mutex
	all    []*spare // oldest first
	expiry *time.Timer
}

// spareKey returns false for a request that neither takes a spare nor leaves one.
func (r *request) spareKey() (key spareKey, reuses bool) {
	return spareKey{r.path.Absolute, r.Params, r.MustExist, r.AnyFilesystem},
		r.Hold.Descriptor == nil && r.bubble == bubble.Outside && !r.moved && r.Options.Err() == nil
}

// reuse gives h a spare, if there is one that seems to serve the request.
func (r *request) reuse(h *Hold) bool {
	key, reuses := r.spareKey()
	if !reuses || checkOwnList(&r.Options) != nil {
		return false
	}
	for s := takeSpare(key); s != nil; s = takeSpare(key) {
		if s.mutex.takeUp() && s.mutex.agree(&r.Options) == nil && s.mutex.checkWeight(r.weight) == nil {
			h.spare, h.mutex, h.kernel = s, s.mutex, s.kernel
			s.unvetted = true
			return true
		}
		s.close()
	}
	return false
}

// noteOpening lets a file that was just opened become a spare.
func (r *request) noteOpening(h *Hold) {
	if key, reuses := r.spareKey(); reuses {
		h.spare = &spare{key: key, opened: shm.Now(), mutex: h.mutex, kernel: h.kernel}
	}
}

// vet returns errStale unless opening the path would have given h its file. A request that is
// admitted at once need not ask, if it then finds the file unchanged under its name. Any other
// must, before it waits or fails on what may be the wrong lock.
func (r *request) vet(h *Hold) error {
	s := h.spare
	if s != nil && s.unvetted {
		s.unvetted, s.stale = false, !s.kernel.Reopens(r.path.Now(), s.mutex.region.FitsIn)
	}
	if s != nil && s.stale {
		return errStale
	}
	return nil
}

// worthKeeping is for a hold that ends now.
func (s *spare) worthKeeping() bool {
	return s != nil && shm.Now()-s.opened < spareLife && !bubble.Inside()
}

// setAside follows the end of a request. Only its hold has the handle, so it needs no gate.
func (m *Mutex) setAside() bool {
	err := m.region.SetAside()
	if m.pid, m.command, m.region.Queued = 0, "", nil; !m.region.HasSlot() {
		m.self = nil
	}
	return err == nil
}

func (m *Mutex) takeUp() bool {
	sound := m.region.TakeUp()
	if !m.region.HasSlot() {
		m.self = nil
	}
	return sound
}

func takeSpare(key spareKey) *spare {
	spares.Lock()
	defer spares.Unlock()
	for i := len(spares.all) - 1; i >= 0; i-- {
		if s := spares.all[i]; s.key == key {
			spares.all = slices.Delete(spares.all, i, i+1)
			return s
		}
	}
	return nil
}

func (s *spare) keep() {
	var evicted *spare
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
	if evicted != nil {
		evicted.close()
	}
}

// madeRoom closes the spares if err may be for their sake, and reports whether to try again.
func madeRoom(err error) bool {
	return (errors.Is(err, ErrNoSlot) || errors.Is(err, syscall.EMFILE)) && closeSpares()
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

func (s *spare) close() {
	s.kernel.Release(false)
	_ = s.mutex.Close() // it holds nothing, and no one is left to tell
}
