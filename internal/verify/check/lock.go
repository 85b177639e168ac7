package check

import (
	"cmp"
	"fmt"
	"slices"
)

// A Request is one attempt on a lock, from the call to the release. Its times
// err on the safe side, so a slow recorder can hide a violation but not make one.
type Request struct {
	Span        // from before the call until it has returned in vain, unlocked or died
	Slot   int  // for messages only
	Pid    int  // if not 0, messages show it in place of the slot
	Weight int  // 0 for a shared request
	Fate   Fate // how it ended

	Queued   int64 // a time after its doorway ended, or 0 if none is known
	Admitted int64 // a time after it got the lock, or 0 if it is not known to have
	Stayed   int64 // a time before it began to unlock, to give up or to die, or 0 if none is known

	Abandoned bool  // what it was told as a holder
	Alone     bool  // it was told that it is exclusive; needed only if the lock was changed
	Permits   []int // its permit numbers, or nil if it did not ask
	Numbered  int64 // a time after it got them, if that is later than Admitted
}

// A Fate is the way in which a request ended.
type Fate uint8

// The fates of a request.
const (
	Finished      Fate = iota // it unlocked, or gave up
	Died                      // before it called Unlock; closing a held lock counts
	DiedUnlocking             // it may have called Unlock, which did not return
)

func (r Request) String() string {
	who := fmt.Sprint("slot ", r.Slot)
	if r.Pid != 0 {
		who = fmt.Sprint("pid ", r.Pid)
	}
	return fmt.Sprintf("%s (weight %d, began %d, queued %d, admitted %d, stayed until %d)",
		who, r.Weight, r.Begin, r.Queued, r.Admitted, r.Stayed)
}

// Lock runs [Excludes], [InOrder] and [TellsAbandoned], and returns the first failure. Each
// takes the limit that the lock had at first, and its changes.
func Lock(requests []Request, limit int, changes ...Change) error {
	return cmp.Or(Excludes(requests, limit, changes...), InOrder(requests, limit, changes...),
		TellsAbandoned(requests, limit, changes...))
}

// Excludes checks that the holders' weights never exceed the limit, with all
// shared holders weighing 1 together, and that no permit is held twice.
//
// If the lock is changed, holders must fit a limit that it had after the last of them began to
// request. An exclusive one must be alone, and no one may enter during a pause.
func Excludes(requests []Request, first int, changes ...Change) error {
	l, lastAlone := limits{first, changes}, &Request{}
	admitted := func(r *Request) int64 { return r.Admitted }
	return eachAdmission(requests, admitted, func(r *Request, holders []*Request) error {
		entry := Span{Begin: max(r.Begin, min(lastAlone.Stayed, r.Admitted)), End: r.Admitted}
		if l.paused(entry) {
			return violated(Exclusion, "%v entered during a pause", r)
		} else if l.alone(r) {
			lastAlone = r
		}
		for _, holder := range holders {
			if entry.Begin = max(entry.Begin, holder.Begin); r.Alone || holder.Alone {
				return violated(Exclusion, "%v entered beside %v, and one of them was told that it is alone", r, holder)
			}
		}
		limit := l.most(entry)
		if total := weigh(r, holders); total > limit {
			return violated(Exclusion, "%v entered beside %v, for a weight of %d under a limit of %d",
				r, holders, total, limit)
		}
		if r.Permits != nil && len(r.Permits) != r.Weight {
			return violated(Exclusion, "%v got the permits %v", r, r.Permits)
		}
		limit = l.most(Span{Begin: r.Begin, End: max(r.Admitted, r.Numbered)})
		for i, permit := range r.Permits {
			if permit < 0 || permit >= limit || slices.Contains(r.Permits[:i], permit) {
				return violated(Exclusion, "%v got the permits %v under a limit of %d", r, r.Permits, limit)
			}
			for _, holder := range holders {
				together := r.Numbered < holder.Stayed && holder.Numbered < max(r.Admitted, r.Stayed)
				if together && slices.Contains(holder.Permits, permit) {
					return violated(Exclusion, "%v and %v both had permit %d", r, holder, permit)
				}
			}
		}
		return nil
	})
}

// InOrder checks that a request enters only if there is room for it beside all
// those, holding or still waiting, whose doorways ended before it began. Where
// two requests cannot hold together, that admits the earlier one first.
func InOrder(requests []Request, first int, changes ...Change) error {
	queued := func(r *Request) int64 { return cmp.Or(r.Queued, r.Admitted) }
	var ahead []*Request
	return eachAdmission(requests, queued, func(r *Request, present []*Request) error {
		ahead = ahead[:0]
		for _, other := range present {
			if queued(other) < r.Begin {
				ahead = append(ahead, other)
			}
		}
		if limit := (limits{first, changes}).most(Span{Begin: r.Begin, End: r.Admitted}); weigh(r, ahead) > limit {
			return violated(ArrivalOrder, "%v overtook %v under a limit of %d", r, ahead, limit)
		}
		return nil
	})
}

// TellsAbandoned checks that holders get the notice from the death of an
// exclusive holder until the next exclusive release, and at no other time. It
// takes exclusion for granted.
func TellsAbandoned(requests []Request, first int, changes ...Change) error {
	l := limits{first, changes}
	// These may have got the lock just before they died.
	suspects := sorted(requests, func(r *Request) int64 {
		if r.Admitted == 0 && r.Fate != Finished && l.mayHaveBeen(r.Weight, r.Span) {
			return r.Begin
		}
		return 0
	})
	var lastSuspectDeath int64
	last := &Request{} // exclusive holder
	for _, r := range sorted(requests, func(r *Request) int64 { return r.Admitted }) {
		for ; len(suspects) > 0 && suspects[0].Begin <= r.Admitted; suspects = suspects[1:] {
			lastSuspectDeath = max(lastSuspectDeath, suspects[0].End)
		}
		suspected := lastSuspectDeath != 0 && lastSuspectDeath >= last.Admitted
		switch {
		case last.Fate == Died && !r.Abandoned:
			return violated(AbandonedNotice, "%v was not told that %v died holding the lock", r, last)
		case last.Fate == Finished && r.Abandoned && !suspected:
			return violated(AbandonedNotice, "%v was told of a death, but no exclusive holder died since the last release", r)
		}
		if l.alone(r) {
			last = r
		}
	}
	return nil
}

// eachAdmission calls visit for each admitted request, with the others that had
// reached a stage by then and surely had not left.
func eachAdmission(requests []Request, stage func(*Request) int64, visit func(*Request, []*Request) error) error {
	arrivals := sorted(requests, stage)
	var present, others []*Request
	for _, r := range sorted(requests, func(r *Request) int64 { return r.Admitted }) {
		for ; len(arrivals) > 0 && stage(arrivals[0]) <= r.Admitted; arrivals = arrivals[1:] {
			present = append(present, arrivals[0])
		}
		present = slices.DeleteFunc(present, func(other *Request) bool { return other.Stayed <= r.Admitted })
		others = slices.DeleteFunc(append(others[:0], present...), func(other *Request) bool { return other == r })
		if err := visit(r, others); err != nil {
			return err
		}
	}
	return nil
}

// sorted returns the requests that have a time, in its order.
func sorted(requests []Request, time func(*Request) int64) (all []*Request) {
	for i := range requests {
		if time(&requests[i]) != 0 {
			all = append(all, &requests[i])
		}
	}
	slices.SortStableFunc(all, func(a, b *Request) int { return cmp.Compare(time(a), time(b)) })
	return all
}

// weigh returns how many permits a request and some others need together.
func weigh(r *Request, others []*Request) int {
	total, shared := r.Weight, r.Weight == 0
	for _, other := range others {
		total, shared = total+other.Weight, shared || other.Weight == 0
	}
	if shared {
		total++
	}
	return total
}
