package mutex

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/internal/kernel/holdlock"
	"example.com/ctssnode/shm"
)

// A Hold is one admitted request. It lasts until [Hold.Release] or [Hold.Abandon],
// or until the process ends, and is safe for goroutines.
//
// Unlike a [Mutex], it also excludes users of flock(2), and the holders of any
// other file that had or takes the same name.
type Hold struct {
	path      string
	mutex     *Mutex   // nil if the hold is flock(2) alone
	carrier   shm.File // from WithDescriptor, or nil
	kernel    *holdlock.Locks
	spare     *spare // nil if mutex and kernel must not serve another hold
	exclusive bool
	abandoned bool
	panics    panics // under way when it began

	mu    sync.Mutex // guards ended, and the use of mutex and kernel once the hold has begun
	ended bool
	limit int // once it has ended, when mutex may serve another hold
}

// Acquire waits for one permit of the lock at path, which with the default limit is
// the whole lock. It creates the file if that is missing or empty. If ctx ends
// before its turn comes, it gives up its place and returns ctx.Err(). On other systems
// than Linux it returns [errors.ErrUnsupported]. For a folder, see [WithFlockOnly].
//
// Each call is a request of its own, and queues beside those of other goroutines
// and processes. If the file is removed or replaced meanwhile, the request moves to
// the new one.
func Acquire(ctx context.Context, path string, options ...Option) (*Hold, error) {
	return newRequest(path, 1, options).wait(ctx)
}

// AcquireShared is like [Acquire], but all shared holders use one permit between
// them. It waits behind earlier requests that do not fit, so writers do not starve.
func AcquireShared(ctx context.Context, path string, options ...Option) (*Hold, error) {
	return newRequest(path, exclusion.Shared, options).wait(ctx)
}

// AcquireWeighted is like [Acquire] for n permits at once, from 1 to the limit.
func AcquireWeighted(ctx context.Context, path string, n int, options ...Option) (*Hold, error) {
	return newRequest(path, weighted(n), options).wait(ctx)
}

// AcquireExclusive is like [Acquire] for all permits, whatever the limit.
func AcquireExclusive(ctx context.Context, path string, options ...Option) (*Hold, error) {
	return newRequest(path, exclusion.All, options).wait(ctx)
}

// TryAcquire is like [Acquire], but returns [ErrBusy] if it would have to wait or
// to overtake someone.
func TryAcquire(path string, options ...Option) (*Hold, error) {
	return newRequest(path, 1, options).try()
}

// TryAcquireShared is the try form of [AcquireShared].
func TryAcquireShared(path string, options ...Option) (*Hold, error) {
	return newRequest(path, exclusion.Shared, options).try()
}

// TryAcquireWeighted is the try form of [AcquireWeighted].
func TryAcquireWeighted(path string, n int, options ...Option) (*Hold, error) {
	return newRequest(path, weighted(n), options).try()
}

// TryAcquireExclusive is the try form of [AcquireExclusive].
func TryAcquireExclusive(path string, options ...Option) (*Hold, error) {
	return newRequest(path, exclusion.All, options).try()
}

// Do calls work under a hold from [Acquire], and returns its error. It releases the
// lock when work returns, and abandons it if work panics. To pass the notice on
// after a failure, work can call [Hold.Abandon] itself.
func Do(ctx context.Context, path string, work func(*Hold) error, options ...Option) (err error) {
	r := newRequest(path, 1, options)
	r.forDo = true
	h, err := r.wait(ctx)
	if err != nil {
		return err
	}
	returned := false
	defer func() {
		if endErr := h.end(returned); endErr != nil && endErr != ErrNotHeld {
			err = errors.Join(err, endErr)
		}
	}()
	err = work(h)
	returned = true
	return err
}

// Abandoned reports whether an exclusive holder died since one last released the
// lock normally. What the lock guards may then be half changed. The notice lasts
// until an exclusive holder calls Release.
func (h *Hold) Abandoned() bool { return h.abandoned }

// Exclusive reports whether the hold is alone. It stays so even if the limit grows.
func (h *Hold) Exclusive() bool { return h.exclusive }

// Limit returns how many permits the lock has now, or had when the hold ended.
func (h *Hold) Limit() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.mutex == nil:
		return 1
	case h.ended:
		return h.limit
	}
	return h.mutex.Limit()
}

// Permits returns a number for each permit held, lowest first. They are below the limit, or
// from [WithPermits], given now or to the lock. No other holder has any of them, unless it is
// listed twice, so they can stand for a GPU or a port. A shared holder gets none.
func (h *Hold) Permits() ([]int, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.ended:
		return nil, ErrNotHeld
	case h.mutex != nil:
		return h.mutex.Permits()
	case !h.exclusive:
		return nil, nil
	}
	return []int{0}, nil
}

// PermitNames is like [Hold.Permits] for permits that may be words; see [WithPermitNames]. It
// returns nil for a plain mutex: a lock that has, and was created with, one permit and no name.
func (h *Hold) PermitNames() ([]string, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.ended:
		return nil, ErrNotHeld
	case h.mutex == nil:
		return nil, nil
	}
	return h.mutex.PermitNames()
}

// Describe sets the pid and command that [Inspect] shows for the hold, in place of
// the process's own.
func (h *Hold) Describe(pid int, command string) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.ended:
		return ErrNotHeld
	case h.mutex == nil:
		return nil
	}
	return h.mutex.Describe(pid, command)
}

// Files returns new descriptors that carry the hold, for a child process to inherit.
// While any process has them open, this one's end does not free the lock. Release
// and Abandon still do. The caller closes the result.
func (h *Hold) Files() ([]*os.File, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ended {
		return nil, ErrNotHeld
	}
	return h.kernel.Files()
}

// YieldFlockTo names the process that does the hold's work, for a caller that only waits for
// it. If that process waits for the hold's flock(2), as "flock FILE job" would for ever, it
// gets the flock, and the hold takes that back afterwards. Other holds stay out all the while,
// but a user of flock(2) that was waiting already goes first.
//
// It does nothing for a hold with [WithDescriptor] or [WithFlockOnly].
func (h *Hold) YieldFlockTo(pid int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.ended && h.mutex != nil && pid > 0 {
		h.kernel.YieldFlockTo(pid, h.exclusive)
	}
}

// Release lets go, and ends the abandoned notice if the hold was exclusive. The lock
// is free even if it returns an error, and a second call returns [ErrNotHeld].
//
// During a panic, as when it was deferred, it abandons the lock instead. It cannot see a
// panic that an earlier deferred call has recovered; that call can use Abandon.
func (h *Hold) Release() error { return h.end(!h.panics.exceeded()) }

// Abandon lets go as a death would: if the hold was exclusive, the next holder is
// told.
func (h *Hold) Abandon() error { return h.end(false) }

func (h *Hold) end(normal bool) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ended {
		return ErrNotHeld
	}
	h.ended = true
	shm.RaceEdge() // see request.run
	if h.mutex == nil {
		h.kernel.Release(normal)
		return nil
	}
	h.limit = h.mutex.Limit()
	// The kernel's locks go first, or the next holder would find them taken.
	reusable := h.spare.worthKeeping() && h.kernel.Unlock(normal)
	if !reusable {
		h.kernel.Release(normal)
	}
	var err error
	if h.carrier != nil && h.mutex.self != nil { // another process may have taken some
		err = h.mutex.region.ReturnPermits()
	}
	err = cmp.Or(err, h.mutex.releaseStaged(normal))
	if reusable && err == nil && h.mutex.setAside() {
		h.spare.keep()
		return nil
	} else if reusable {
		h.kernel.Release(false)
	}
	if err = cmp.Or(err, h.mutex.Close()); h.carrier != nil {
		err = cmp.Or(err, h.carrier.Close())
	}
	if err != nil {
		return &fs.PathError{Op: "release", Path: h.path, Err: err}
	}
	return nil
}
