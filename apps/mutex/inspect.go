package mutex

import (
	"cmp"
	"slices"
	"time"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Status describes a lock. It is gathered while the lock moves on, so it is
// for people to read, not for programs to synchronize on.
type Status struct {
	Algorithm string
	Slots     int
	Limit     int
	Abandoned bool      // no exclusive holder is alive, and the last one did not release
	Holders   []Request // longest held first
	Waiters   []Request // in the order that they will enter
	Overflow  int       // further waiters, for which there is no slot yet
	Full      bool      // every slot has an owner, if only an idle handle
	// Permits has the numbers that the holder in each slot has asked for.
	Permits map[int][]int

	Names   []string         // of the lock's permits; nil if they are the numbers below the limit
	Held    map[int][]string // Permits as names; "?" for a word that Names lacks
	Changed bool             // by [Resize] or [SetPaused], at any time
	Paused  bool             // see [SetPaused]
	Lost    bool             // it has names, but they cannot be read until [Resize] gives it some
}

// A Request describes a live holder or waiter, in its own words.
type Request struct {
	Slot    int
	Pid     int
	Local   bool   // Pid belongs to the caller's pid namespace
	Command string // any bytes, cut to 232
	Weight  int    // in permits; 0 if shared
	// Elapsed is the time held or waited. It is negative if unknown: a handle that
	// locks every microsecond seldom reads the clock.
	Elapsed time.Duration
	// FlockPid is the process that took flock(2) for a [Hold], or 0.
	FlockPid int
	// Exclusive says that it leaves no room for another, even if the limit has grown since.
	Exclusive bool
}

// stuck is when a request that is still arriving counts as a waiter: it must be
// frozen, and may hold up the line. Otherwise a listed waiter has its place.
const stuck = time.Second

// Inspect describes the lock at path. It takes no slot, writes nothing and never
// waits.
func Inspect(path string) (Status, error) {
	region, err := layout.Observe(path)
	if err != nil {
		return Status{}, layout.OpenError(path, err)
	}
	defer region.Close()
	if err := region.Check(layout.Params{Kind: layout.Lock}, exclusion.Format); err != nil {
		return Status{}, layout.OpenError(path, err)
	}
	return inspect(region)
}

func inspect(region *layout.Region) (s Status, err error) {
	defer shm.Catch(shm.Trap(), &err)
	now, err := region.Supply()
	if err != nil {
		return s, err
	}
	s = Status{Algorithm: string(region.Algorithm), Slots: region.Slots, Limit: now.Limit,
		Abandoned: region.Guarded().Load() != 0, Names: now.Names.Names(), Held: map[int][]string{},
		Changed: now.Changes != 0, Paused: now.Paused, Lost: now.Lost}
	live, err := region.Participants()
	if err != nil {
		return s, err
	}
	s.Full, s.Permits = len(live) == region.Slots, map[int][]int{}
	seen := exclusion.Observe(region)
	var admitted []Request // but waiting for the kernel's locks
	for _, p := range live {
		sight := seen[p.Slot]
		r := Request{p.Slot, p.Pid, p.Local, p.Command, int(sight.Weight), sight.Elapsed, sight.Note, sight.Alone}
		switch sight.Stage {
		case exclusion.Admitted:
			admitted = append(admitted, r)
		case exclusion.Holding:
			s.Holders = append(s.Holders, r)
			s.Abandoned = s.Abandoned && !r.Exclusive
			if keys, _ := region.Permits(p.Slot); keys != nil { // Participants has met any error
				held := now.Names.Lookup(keys)
				s.Permits[p.Slot], s.Held[p.Slot] = held.Numbers(), held.Names()
			}
		case exclusion.Waiting:
			s.Waiters = append(s.Waiters, r)
		case exclusion.Arriving:
			if r.Elapsed < 0 || r.Elapsed > stuck {
				s.Waiters = append(s.Waiters, r)
			}
		}
	}
	s.Abandoned = s.Abandoned && region.Guarded().Load() != 0 // not just a holder that left meanwhile
	slices.SortStableFunc(s.Holders, longestFirst)
	// Scanning takes a slot, so go by what the waiters say. Two that name each
	// other, or neither, did not look at the same moment.
	slices.SortStableFunc(s.Waiters, func(a, b Request) int {
		switch aFirst, bFirst := seen[b.Slot].Ahead.Has(a.Slot), seen[a.Slot].Ahead.Has(b.Slot); {
		case aFirst == bFirst:
			return longestFirst(a, b)
		case aFirst:
			return -1
		}
		return 1
	})
	s.Waiters = append(admitted, s.Waiters...)
	s.Overflow, err = region.LineLength()
	return s, err
}

func longestFirst(a, b Request) int { return cmp.Compare(b.Elapsed, a.Elapsed) }
