package status

import (
	"fmt"
	"slices"
	"strconv"

	"example.com/ctssnode/internal/cli/permit"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/supply"
)

// AllPermits lists the lock's permits, whether they have names or not.
func (l *Lock) AllPermits() (all permit.List) {
	if l.Permits != nil {
		return l.Permits
	}
	for n := range l.Limit {
		all = append(all, permit.Name(strconv.Itoa(n)))
	}
	return all
}

// Remarks says why the lock's permits and what its requests get may not agree.
func (l *Lock) Remarks() (remarks []string) {
	if l.Paused {
		remarks = append(remarks, "the lock is paused; ctssnode permits --resume admits again")
	}
	if l.lost {
		remarks = append(remarks, supply.LostNames)
	}
	if !l.changed { // so each holder and waiter has, or fits, the permits that it came for
		return remarks
	}
	all := l.AllPermits()
	for _, h := range l.Holders {
		unlisted := slices.DeleteFunc(slices.Clone(h.Permits), func(n permit.Name) bool { return slices.Contains(all, n) })
		if h.exclusive && h.Weight < l.Limit {
			remarks = append(remarks, fmt.Sprintf("pid %d entered alone, so no one joins it", h.Pid))
		} else if len(unlisted) > 0 {
			remarks = append(remarks, fmt.Sprintf("pid %d keeps %s, which the lock no longer lists", h.Pid, unlisted))
		}
	}
	for _, w := range l.Waiters {
		if w.Weight > l.Limit && !w.exclusive {
			remarks = append(remarks, fmt.Sprintf("pid %d wants %s and the lock has %d, so it and all behind it wait; add permits, or end it",
				w.Pid, text.Count(w.Weight, "permit"), l.Limit))
		}
	}
	return remarks
}
