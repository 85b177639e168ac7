package holdlock

import (
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/proc"
)

// A request is nested if it runs under a flock(2) of the same file, as in
// "flock L ctssnode lock L job". It must not wait for that flock. Nor may it wait
// behind a request that does, so such a blocked request goes to the back of the
// line. The two find each other through signs, which are read locks on these bytes.
const (
	atBlocked = 8
	atNested  = 9
)

// A request in line looks once whether it is nested. The look is not free, so it is put
// off until the wait has proved long, unless a blocked request is ahead.
const lookIfBlocked, lookInAnyCase = 20 * time.Millisecond, 100 * time.Millisecond

// mayBeNested is false for good once a look has found no proof. A flock that an ancestor
// takes after that is for work of its own.
func (r *Request) mayBeNested() bool { return !r.unnested && !r.Detached && !r.NoFlock }

// enclosingFlock returns the flock that is proven to be held for the request, or 0.
func (l *Locks) enclosingFlock() (how int) {
	if l.request.mayBeNested() {
		how = proc.FileOf(l.fd()).Family().Enclosing()
	}
	l.request.unnested = how == 0
	return how
}

// A lineWait is a request's stay in the line.
type lineWait struct {
	locks *Locks
	fd    int
	began proc.Moment

	mu            sync.Mutex // guards the fields below, and the use of locks
	timer         *time.Timer
	stopWarning   func()
	ended, nested bool
}

// WaitInLine is for a request that has its place in the line, and lasts until stop. If the
// request is nested, it says so to those ahead.
func (l *Locks) WaitInLine() (stop func()) {
	if l.request.Detached {
		return func() {}
	}
	w := &lineWait{locks: l, fd: l.fd(), began: proc.Now()}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer = time.AfterFunc(lookIfBlocked, func() {
		if hasSign(w.fd, atBlocked) {
			w.look()
			return
		}
		w.mu.Lock()
		defer w.mu.Unlock()
		if !w.ended {
			w.timer = time.AfterFunc(lookInAnyCase-lookIfBlocked, w.look)
		}
	})
	return w.stop
}

// look searches outside the mutex, so as not to hold up a request whose turn comes.
func (w *lineWait) look() {
	family := proc.FileOf(w.fd).FamilySince(w.began)
	enclosed := family.Enclosing() != 0
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ended {
		return
	}
	r := w.locks.request
	if pid := family.Inherited(proc.Lock.WritesBytes); pid != 0 && r.Warn != nil {
		r.Warn(holdopt.Warning{Stage: holdopt.InLine, Pid: pid})
	}
	if w.nested = enclosed && r.mayBeNested() || w.locks.descriptorHasFlock(); w.nested {
		setSign(w.fd, atNested, unix.F_RDLCK)
		return
	}
	r.unnested = true
	w.stopWarning = r.warnOf(holdopt.BehindFlock, func() (int, bool) {
		if !hasSign(w.fd, atBlocked) {
			return 0, false
		}
		return suspectFlock(w.fd)
	})
}

func (w *lineWait) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ended = true
	if w.timer.Stop(); w.nested {
		setSign(w.fd, atNested, unix.F_UNLCK)
	}
	if w.stopWarning != nil {
		w.stopWarning()
	}
}

func suspectFlock(fd int) (pid int, possible bool) {
	return proc.FileOf(fd).Family().Suspect(func(l proc.Lock) bool { return l.Flock })
}

// warnOf warns the caller if the wait that begins may be for an ancestor, until stop.
func (r *Request) warnOf(stage holdopt.Stage, suspect func() (pid int, possible bool)) (stop func()) {
	if r == nil || r.Warn == nil || r.Detached {
		return func() {}
	}
	return proc.AwaitSuspicion(suspect, func(pid int) { r.Warn(holdopt.Warning{Stage: stage, Pid: pid}) })
}

func setSign(fd int, offset int64, kind int16) {
	_ = unix.FcntlFlock(uintptr(fd), unix.F_OFD_SETLK, &unix.Flock_t{Type: kind, Start: offset, Len: 1}) // no one locks it to write
}

func hasSign(fd int, offset int64) bool {
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: offset, Len: 1}
	return unix.FcntlFlock(uintptr(fd), unix.F_OFD_GETLK, &lock) == nil && lock.Type != unix.F_UNLCK
}
