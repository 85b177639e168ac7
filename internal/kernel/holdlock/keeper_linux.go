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

// The kernel tells no holder that someone waits, so a keeper has to look. Its pauses grow
// with the time since the flock last changed hands.
const (
	firstPause   = 50 * time.Millisecond
	settled      = 750 * time.Millisecond // before that, it looks at the command alone
	usualPause   = 1500 * time.Millisecond
	longestPause = 16 * time.Second
	headStart    = 5 * time.Millisecond // for the command to take the flock that it was given
)

func pauseAt(age time.Duration) time.Duration {
	return min(max(firstPause, min(age, usualPause), age/8), longestPause)
}

// A keeper looks after the flock of a hold that has begun, where that is not simply held to
// the end. It gets the flock that a nested hold entered without, as soon as the kernel
// allows. And it yields the flock to a command that waits for it, and then gets it back.
type keeper struct {
	fd   int // the hold's own descriptor, which is open until stop
	want int // unix.LOCK_EX or unix.LOCK_SH

	mu      sync.Mutex // guards the fields below
	have    int        // like want, or 0
	since   time.Time
	command int
	warn    func(holdopt.Warning) // nil once it was called
	timer   *time.Timer
	taking  *watch.Watch
	stopped bool
}

// newKeeper is for a hold that wants a flock, and may have a shared one in its place.
func (l *Locks) newKeeper(want int) *keeper {
	k := &keeper{fd: l.fd(), want: want, since: time.Now(), warn: l.request.Warn}
	if l.flocked {
		k.have = unix.LOCK_SH
	}
	return k
}

// YieldFlockTo lets a process have the hold's flock whenever it waits for that.
func (l *Locks) YieldFlockTo(command int, exclusive bool) {
	if l.keeper == nil {
		if !l.flocked || l.owner != l.file || l.request == nil {
			return
		}
		l.keeper = l.newKeeper(flockMode(exclusive))
		l.keeper.have = l.keeper.want
	}
	k := l.keeper
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.command = command; k.have != 0 {
		k.lookLater()
	}
}

func (k *keeper) after(pause time.Duration, next func()) {
	if k.timer != nil {
		k.timer.Stop()
	}
	k.timer = time.AfterFunc(pause, next)
}

func (k *keeper) lookLater() {
	if k.command != 0 || k.have != k.want {
		k.after(pauseAt(time.Since(k.since)), k.look)
	}
}

// recover sets about getting what the hold lacks.
func (k *keeper) recover() {
	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case k.stopped:
	case k.have != 0:
		k.lookLater()
	case k.try(k.want):
		k.got()
	default:
		if k.taking = watch.TakeFlock(k.fd, k.want, k.granted); k.taking == nil {
			k.after(flockPoll, k.recover)
		}
	}
}

func (k *keeper) try(how int) bool { return unix.Flock(k.fd, how|unix.LOCK_NB) == nil }

func (k *keeper) granted() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if !k.stopped {
		k.got()
	}
}

func (k *keeper) got() {
	k.have, k.since = k.want, time.Now()
	k.lookLater()
}

// look reads /proc outside the mutex, so as not to hold up the release.
func (k *keeper) look() {
	k.mu.Lock()
	command, thorough := k.command, k.have != k.want || time.Since(k.since) >= settled
	k.mu.Unlock()
	listed := thorough || proc.MayBeInFlock(command)
	var queue proc.FlockQueue
	if listed {
		queue = proc.FileOf(k.fd).OwnFlockQueue()
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.stopped || k.have == 0 {
		return
	}
	if i := slices.IndexFunc(queue.Waiters, func(w proc.Lock) bool { return w.Pid == command }); i >= 0 && command != 0 {
		k.yield(queue.Waiters[i].Exclusive)
	} else {
		k.warnOfDescendants(queue.Waiters)
		if k.have != k.want && !queue.Shared {
			k.upgrade()
		}
	}
	if k.have == 0 {
		k.after(headStart, k.recover)
	} else {
		k.lookLater()
	}
}

// yield keeps a shared flock if the command asks for no more.
func (k *keeper) yield(exclusive bool) {
	if k.since = time.Now(); !exclusive && k.have == unix.LOCK_EX && k.try(unix.LOCK_SH) {
		k.have = unix.LOCK_SH
		return
	}
	_ = unix.Flock(k.fd, unix.LOCK_UN) // it cannot fail
	k.have = 0
}

// upgrade is for when no other sharer is in view, since a conversion that fails or waits
// drops the shared flock.
func (k *keeper) upgrade() {
	if k.try(k.want) {
		k.have, k.since = k.want, time.Now()
	} else if !k.try(unix.LOCK_SH) {
		k.have = 0
	}
}

// warnOfDescendants does not yield to them. One that runs beside the command may be meant to
// wait until that has ended.
func (k *keeper) warnOfDescendants(waiters []proc.Lock) {
	for _, w := range waiters {
		if k.warn != nil && w.Pid != os.Getpid() && slices.Contains(proc.LineageOf(w.Pid), k.command) {
			k.warn(holdopt.Warning{Stage: holdopt.Holding, Pid: w.Pid})
			k.warn = nil
		}
	}
}

func (k *keeper) stop() {
	k.mu.Lock()
	k.stopped = true
	if k.timer != nil {
		k.timer.Stop()
	}
	taking := k.taking
	k.mu.Unlock()
	if taking != nil {
		taking.Stop() // not under the mutex, which its callback takes
	}
}
