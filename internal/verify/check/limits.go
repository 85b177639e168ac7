package check

import "slices"

// A Change is one call that changed a lock's permits, or was killed and may have.
type Change struct {
	Span
	Limit  int  // or 0 if it paused or resumed the lock
	Paused bool // of the latter
	Killed bool
}

// limits is the history of a lock's permits.
type limits struct {
	first   int
	changes []Change
}

// inForce returns the changes of one sort that may have been the latest at some time in a span.
// Among them is the lock's creation, if that may have been.
func (l limits) inForce(s Span, ofLimit bool) (possible []Change) {
	var replaced int64 // whatever ended before this was surely undone
	sort := []Change{{Limit: l.first}}
	for _, c := range l.changes {
		if (c.Limit != 0) == ofLimit && c.Begin <= s.End {
			if sort = append(sort, c); !c.Killed && c.End < s.Begin {
				replaced = max(replaced, c.Begin)
			}
		}
	}
	return slices.DeleteFunc(sort, func(c Change) bool { return c.End < replaced })
}

// most returns the highest limit that the lock may have had in a span.
func (l limits) most(s Span) (most int) {
	if len(l.changes) == 0 {
		return l.first
	}
	for _, c := range l.inForce(s, true) {
		most = max(most, c.Limit)
	}
	return most
}

// mayHaveBeen reports whether the lock may have had some limit in a span.
func (l limits) mayHaveBeen(limit int, s Span) bool {
	return slices.ContainsFunc(l.inForce(s, true), func(c Change) bool { return c.Limit == limit })
}

// paused reports whether the lock was surely paused throughout a span.
func (l limits) paused(s Span) bool {
	return len(l.changes) > 0 && !slices.ContainsFunc(l.inForce(s, false), func(c Change) bool { return !c.Paused })
}

// alone reports whether an admitted request was exclusive.
func (l limits) alone(r *Request) bool { return r.Alone || len(l.changes) == 0 && r.Weight == l.first }
