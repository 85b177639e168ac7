package holdlock

import (
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/watch"
)

// The kernel tells no holder that someone waits, so a monitor has to look. Its pauses grow
// with the time since the flock last changed hands.
const (
	firstPause   = 50 * time.Millisecond
	settled      = 750 * time.Millisecond // before that, it looks at the command alone
	usualPause   = 1500 * time.Millisecond
	longestPause = 16 * time.Second
	pausePerLine = 5 * time.Millisecond // of /proc/locks, after a look that had to read it
	headStart    = 5 * time.Millisecond // for the command to take the flock that it was given
)

func pauseAt(age time.Duration) time.Duration {
	return min(max(firstPause, min(age, usualPause), age/8), longestPause)
}

// A monitor looks after the flock of a hold that has begun, where that is not simply held to
// the end. It gets the flock that a nested hold entered without, as soon as the kernel
// allows. And it yields the flock to a command that waits for it, and then gets it back.
type monitor struct {
	fd   int // the hold's own descriptor, which is open until stop
	want int // unix.LOCK_EX or unix.LOCK_SH

	mu      sync.Mutex // guards the fields below
	have    int        // like want, or 0
	since   time.Time
	command int
	lines   int                   // that the last look read
	warn    func(holdopt.Warning) // nil once it was called
	timer   *time.Timer
	taking  *watch.Watch
	stopped bool
}

// newMonitor is for a hold that wants a flock, and may have a shared one in its place.
func (l *Locks) newMonitor(want int) *monitor {
	m := &monitor{fd: l.fd(), want: want, since: time.Now(), warn: l.request.Warn}
	if l.flocked {
		m.have = unix.LOCK_SH
	}
	return m
}

// YieldFlockTo lets a process have the hold's flock whenever it waits for that.
func (l *Locks) YieldFlockTo(command int, exclusive bool) {
	if l.monitor == nil {
		if !l.flocked || l.owner != l.file || l.request == nil {
			return
		}
		l.monitor = l.newMonitor(flockMode(exclusive))
		l.monitor.have = l.monitor.want
	}
	m := l.monitor
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.command = command; m.have != 0 {
		m.lookLater()
	}
}

func (m *monitor) after(pause time.Duration, next func()) {
	if m.timer != nil {
		m.timer.Stop()
	}
	m.timer = time.AfterFunc(pause, next)
}

func (m *monitor) lookLater() {
	if m.command != 0 || m.have != m.want {
		m.after(max(pauseAt(time.Since(m.since)), time.Duration(m.lines)*pausePerLine), m.look)
	}
}

// recover sets about getting what the hold lacks.
func (m *monitor) recover() {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.stopped:
	case m.have != 0:
		m.lookLater()
	case m.try(m.want):
		m.got()
	default:
		if m.taking = watch.TakeFlock(m.fd, m.want, m.granted); m.taking == nil {
			m.after(flockPoll, m.recover)
		}
	}
}

func (m *monitor) try(how int) bool { return unix.Flock(m.fd, how|unix.LOCK_NB) == nil }

func (m *monitor) granted() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.stopped {
		m.got()
	}
}

func (m *monitor) got() {
	m.have, m.since = m.want, time.Now()
	m.lookLater()
}

// look reads /proc outside the mutex, so as not to hold up the release.
func (m *monitor) look() {
	m.mu.Lock()
	command, lacking, deep := m.command, m.have != m.want, time.Since(m.since) >= settled
	m.mu.Unlock()
	var queue proc.FlockQueue
	if lacking || proc.MayBeInFlock(command, deep) {
		queue = proc.FileOf(m.fd).OwnFlockQueue()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.stopped || m.have == 0 {
		return
	}
	m.lines = queue.Lines
	if i := slices.IndexFunc(queue.Waiters, func(w proc.Lock) bool { return w.Pid == command }); i >= 0 && command != 0 {
		m.yield(queue.Waiters[i].Exclusive)
	} else {
		m.warnOfDescendants(queue.Waiters)
		if m.have != m.want && !queue.Shared {
			m.upgrade()
		}
	}
	if m.have == 0 {
		m.after(headStart, m.recover)
	} else {
		m.lookLater()
	}
}

// yield keeps a shared flock if the command asks for no more.
func (m *monitor) yield(exclusive bool) {
	if m.since = time.Now(); !exclusive && m.have == unix.LOCK_EX && m.try(unix.LOCK_SH) {
		m.have = unix.LOCK_SH
		return
	}
	_ = unix.Flock(m.fd, unix.LOCK_UN) // it cannot fail
	m.have = 0
}

// upgrade is for when no other sharer is in view, since a conversion that fails or waits
// drops the shared flock.
func (m *monitor) upgrade() {
	if m.try(m.want) {
		m.have, m.since = m.want, time.Now()
	} else if !m.try(unix.LOCK_SH) {
		m.have = 0
	}
}

// warnOfDescendants does not yield to them. One that runs beside the command may be meant to
// wait until that has ended.
func (m *monitor) warnOfDescendants(waiters []proc.Lock) {
	for _, w := range waiters {
		if m.warn != nil && w.Pid != os.Getpid() && slices.Contains(proc.LineageOf(w.Pid), m.command) {
			m.warn(holdopt.Warning{Stage: holdopt.Holding, Pid: w.Pid})
			m.warn = nil
		}
	}
}

func (m *monitor) stop() {
	m.mu.Lock()
	m.stopped = true
	if m.timer != nil {
		m.timer.Stop()
	}
	taking := m.taking
	m.mu.Unlock()
	if taking != nil {
		taking.Stop() // not under the mutex, which its callback takes
	}
}
