//go:build ctsshook

package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/subject"
)

// An arena is a lock in one world, with its history.
type arena struct {
	subject.Subject
	gauge
	slots, limit int
	transient    bool
	requests     []*request
	changes      []*change
	inDoorway    map[int]*request // by process
	faulted      map[int]bool     // the process's handle may have lost its slot
}

func newArena(w *explore.World, s subject.Subject, processes, limit int) *arena {
	a := &arena{Subject: s, gauge: gauge{world: w}, slots: processes + 2, limit: limit, inDoorway: map[int]*request{}, faulted: map[int]bool{}}
	w.OnStep, w.AtRest = a.followDoorway, a.checkRest
	return a
}

// A wish is a way to use the lock once.
type wish struct {
	weight      int // 0 for shared
	try         bool
	cancellable bool
	permits     bool // ask for the permit numbers
	abandon     bool // close the handle instead of unlocking
	linger      bool // hold until all others are at rest, so that no release makes up for a lost wake-up
}

type request struct {
	wish
	by           *explore.Process
	lock, unlock explore.Op
	record       check.Request
	flag         *shm.Word
	rejoins      bool // it must find a slot first
}

// followDoorway finds the end of a doorway from the outside: the first store of
// a request raises its flag, and the next post to that word ends the doorway.
// Up to there the request is wait-free.
func (a *arena) followDoorway(p *explore.Process, step shm.Step, word *shm.Word) {
	if step != shm.Store && step != shm.Post {
		return
	}
	switch r := a.inDoorway[p.ID]; {
	case r == nil || r.lock.End != 0:
	case r.flag == nil && step == shm.Store:
		r.flag = word
	case r.flag == word && step == shm.Post:
		r.record.Queued, r.lock.Bound = a.world.Now(), nil
		delete(a.inDoorway, p.ID)
	}
}

func (a *arena) join() *mutex.Mutex {
	options := []mutex.Option{mutex.WithAlgorithm(a.Algorithm), mutex.WithSlots(a.slots), mutex.WithLimit(a.limit)}
	if a.transient {
		options = append(options, mutex.WithTransientSlot())
	}
	m, err := mutex.Open(path, options...)
	a.world.Must(err)
	return m
}

func (a *arena) newRequest(p *explore.Process, w wish) *request {
	r := &request{wish: w, by: p,
		record: check.Request{Slot: p.ID, Weight: w.weight}, lock: explore.Op{Name: "Lock", Fallible: true}}
	if r.rejoins = a.transient || a.faulted[p.ID]; !r.rejoins {
		r.lock.Bound, a.inDoorway[p.ID] = a.bound(a.System().Doorway), r
	}
	a.requests = append(a.requests, r)
	return r
}

// acquire makes a request, and reports whether it holds the lock.
func (a *arena) acquire(p *explore.Process, m *mutex.Mutex, r *request) (held bool) {
	ctx := context.Background()
	if r.cancellable && !r.try {
		ctx = p.Cancellable()
	}
	var err error
	p.Do(&r.lock, func() { held, err = r.call(ctx, m) })
	tooHeavy := a.changes != nil && errors.Is(err, mutex.ErrOption)
	if !tooHeavy && (!errors.Is(err, context.Canceled) || r.lock.Cancelled == 0) {
		a.survive(p, &r.lock, err)
	}
	a.faulted[p.ID] = !held && (a.faulted[p.ID] || r.lock.Faulted != 0)
	if held {
		r.record.Admitted, r.record.Abandoned, r.record.Alone = r.lock.End, m.Abandoned(), m.Exclusive()
	}
	if held && r.permits {
		if r.record.Permits, err = m.Permits(); len(a.changes) < 2 || !errors.Is(err, mutex.ErrBusy) {
			a.world.Must(err)
		}
		r.record.Numbered = a.world.Now()
	}
	return held
}

func (w wish) call(ctx context.Context, m *mutex.Mutex) (bool, error) {
	var err error
	switch {
	case w.try && w.weight == 0:
		return m.TryLockShared()
	case w.try:
		return m.TryLockWeighted(w.weight)
	case w.weight == 0:
		err = m.LockShared(ctx)
	default:
		err = m.LockWeighted(ctx, w.weight)
	}
	return err == nil, err
}

func (a *arena) release(p *explore.Process, m *mutex.Mutex, r *request) {
	r.unlock.Name, r.unlock.Fallible = "Unlock", true
	end := m.Unlock
	if r.abandon {
		r.unlock.Name, end = "Close", m.Close
	} else if !a.transient {
		r.unlock.Bound = a.bound(a.System().Unlock)
	}
	var err error
	p.Do(&r.unlock, func() { err = end() })
	a.survive(p, &r.unlock, err)
}

// survive accepts the error of a fault, which to the history is a death.
func (a *arena) survive(p *explore.Process, op *explore.Op, err error) {
	if errors.Is(err, explore.ErrFault) {
		op.Killed, a.faulted[p.ID] = true, true
	} else {
		a.world.Must(err)
	}
}

// cast adds a process with some wishes. If it is killed, its successor either
// goes on with the rest or never joins, so that the others must pass over the dead.
func (a *arena) cast(wishes ...wish) {
	a.world.Go(func(p *explore.Process) {
		if p.Life > 0 && a.world.Choose(2) == 1 {
			return
		}
		m := a.join()
		p.Ready()
		for len(wishes) > 0 {
			r := a.newRequest(p, wishes[0])
			if wishes = wishes[1:]; !a.acquire(p, m, r) {
				continue
			}
			if r.linger && !a.world.Backstops { // with time-outs there is no rest
				p.Pause()
			}
			if a.release(p, m, r); r.abandon {
				m = a.join()
			}
		}
	})
}

// judge checks that nothing was left behind, and then the history.
func (a *arena) judge() error {
	status, err := mutex.Inspect(path)
	if a.world.Must(err); len(status.Holders)+len(status.Waiters)+status.Overflow > 0 {
		return fmt.Errorf("left behind: %+v", status)
	}
	a.world.Go(func(p *explore.Process) {
		if !a.acquire(p, a.join(), a.newRequest(p, wish{weight: a.limit, try: true})) {
			a.world.Fail(errors.New("left behind: a try fails although all have finished"))
		}
	})
	history, changes := a.history(), a.changeHistory()
	return errors.Join(check.Excludes(history, a.limit, changes...), check.InOrder(history, a.limit, changes...),
		check.TellsAbandoned(history, a.limit, changes...), a.triesFailedForCause(history))
}

// triesFailedForCause checks that each failed try met enough living rivals. With
// transient slots, it may also fail for want of a slot, and in a changed lock for a pause.
func (a *arena) triesFailedForCause(history []check.Request) error {
	for _, r := range a.requests {
		if r.rejoins || a.changes != nil || !r.try || r.lock.Killed || r.record.Admitted != 0 {
			continue
		}
		load, shared := 0, 0
		for _, h := range history { // which includes the try
			if h.Begin <= r.lock.End && r.lock.Begin <= h.End {
				if load += h.Weight; h.Weight == 0 {
					shared = 1
				}
			}
		}
		if load+shared <= a.limit {
			return fmt.Errorf("a try of process %d failed at time %d although there was room", r.by.ID, r.lock.End)
		}
	}
	return nil
}

func (a *arena) history() (all []check.Request) {
	now := a.world.Now()
	for _, r := range a.requests {
		if r.lock.Begin == 0 {
			continue
		}
		h := r.record
		h.Span = check.Span{Begin: r.lock.Begin, End: r.lock.End}
		death := r.by.Death
		switch {
		case h.Admitted == 0:
			if r.lock.Killed {
				h.Fate = check.Died
			}
			if !r.try {
				h.Stayed = cmp.Or(r.lock.Cancelled, r.lock.End)
			}
			if r.lock.Faulted != 0 {
				h.Stayed = min(h.Stayed, r.lock.Faulted)
			}
		case r.unlock.Begin == 0 && death == 0:
			h.Stayed, h.End = now, now
		case r.unlock.Begin == 0:
			h.Stayed, h.End, h.Fate = death, death, check.Died
		default:
			h.Stayed, h.End = r.unlock.Begin, max(r.unlock.End, r.unlock.Drained)
			if r.abandon {
				h.Fate = check.Died
			} else if r.unlock.Killed {
				h.Fate = check.DiedUnlocking
			}
		}
		all = append(all, h)
	}
	return all
}
