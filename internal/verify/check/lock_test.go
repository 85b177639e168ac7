package check

import (
	"testing"

	"example.com/ctssnode/tests/harness"
)

func held(weight int, begin, queued, admitted, stayed int64) Request {
	return Request{Span: Span{begin, stayed + 1}, Weight: weight, Queued: queued, Admitted: admitted, Stayed: stayed}
}

func (r Request) ending(f Fate) Request       { r.Fate = f; return r }
func (r Request) told() Request               { r.Abandoned = true; return r }
func (r Request) with(permits ...int) Request { r.Permits = permits; return r }
func (r Request) asking(at int64) Request     { r.Numbered = at; return r }

func TestLock(t *testing.T) {
	const shared = 0
	first := func(weight int) Request { return held(weight, 1, 2, 3, 10) }
	beside := func(weight int) Request { return held(weight, 1, 2, 5, 8) }
	second := func(weight int) Request { return held(weight, 4, 5, 12, 20) }
	third := func(weight int) Request { return held(weight, 6, 7, 22, 30) }
	for name, c := range map[string]struct {
		limit    int
		requests []Request
		want     Property
	}{
		"one after another":     {1, []Request{first(1), second(1), third(1)}, holds},
		"two in a mutex":        {1, []Request{first(1), beside(1)}, Exclusion},
		"shared together":       {1, []Request{first(shared), beside(shared)}, holds},
		"shared and exclusive":  {1, []Request{first(shared), beside(1)}, Exclusion},
		"weights that fit":      {3, []Request{first(2).with(0, 2), beside(1).with(1)}, holds},
		"weights that do not":   {3, []Request{first(2), beside(2)}, Exclusion},
		"one permit twice":      {3, []Request{first(2).with(0, 2), beside(1).with(2)}, Exclusion},
		"permit asked for late": {3, []Request{first(1).with(2).asking(9), beside(1).with(2)}, holds},
		"but not late enough":   {3, []Request{first(1).with(2).asking(7), beside(1).with(2)}, Exclusion},
		"permit out of range":   {3, []Request{first(1).with(3)}, Exclusion},
		"too few permits":       {3, []Request{first(2).with(0)}, Exclusion},
		"overtaking":            {1, []Request{held(1, 1, 2, 22, 30), second(1)}, ArrivalOrder},
		"doorways overlap":      {1, []Request{held(1, 1, 4, 22, 30), second(1)}, holds},
		"doorway unknown":       {1, []Request{held(1, 1, 0, 22, 30), second(1)}, holds},
		"passing one who left":  {1, []Request{held(1, 1, 2, 0, 11), second(1)}, holds},
		"before it left":        {1, []Request{held(1, 1, 2, 0, 13), second(1)}, ArrivalOrder},
		"reader passes writer":  {1, []Request{first(shared), second(1), held(shared, 6, 7, 8, 9)}, ArrivalOrder},
		"light passes heavy":    {3, []Request{first(1), second(3), held(1, 6, 7, 8, 9)}, ArrivalOrder},
		"room for both":         {2, []Request{held(1, 1, 2, 22, 30), second(1)}, holds},
		"told once":             {1, []Request{first(1).ending(Died), second(1).told(), third(1)}, holds},
		"not told":              {1, []Request{first(1).ending(Died), second(1)}, AbandonedNotice},
		"told for nothing":      {1, []Request{first(1), second(1).told()}, AbandonedNotice},
		"told after the repair": {1, []Request{first(1).ending(Died), second(1).told(), third(1).told()}, AbandonedNotice},
		"shared repairs none":   {1, []Request{first(1).ending(Died), second(shared).told(), third(1)}, AbandonedNotice},
		"shared abandons none":  {1, []Request{first(shared).ending(Died), second(1).told()}, AbandonedNotice},
		"died unlocking, told":  {1, []Request{first(1).ending(DiedUnlocking), second(1).told()}, holds},
		"died unlocking":        {1, []Request{first(1).ending(DiedUnlocking), second(1)}, holds},
		"died entering":         {1, []Request{held(1, 1, 2, 0, 3).ending(Died), second(1).told()}, holds},
		"died entering before":  {1, []Request{held(1, 1, 2, 0, 3).ending(Died), second(1), third(1).told()}, AbandonedNotice},
	} {
		t.Run(name, func(t *testing.T) { expect(t, Lock(c.requests, c.limit), c.want) })
	}
}

func (r Request) alone() Request { r.Alone = true; return r }

func TestAChangedLock(t *testing.T) {
	to := func(limit int, at int64) Change { return Change{Span: Span{at, at + 1}, Limit: limit} }
	pause := func(paused bool, at int64) Change { return Change{Span: Span{at, at + 1}, Paused: paused} }
	killed := func(c Change) Change { c.Killed = true; return c }
	early, late := held(1, 1, 2, 3, 30), held(1, 20, 21, 22, 25)
	for name, c := range map[string]struct {
		limit    int
		changes  []Change
		requests []Request
		want     Property
	}{
		"grown":                  {2, []Change{to(3, 10)}, []Request{held(2, 1, 2, 3, 30), late}, holds},
		"grown too late":         {2, []Change{to(3, 23)}, []Request{held(2, 1, 2, 3, 30), late}, Exclusion},
		"beside one alone":       {1, []Change{to(3, 10)}, []Request{early.alone(), late}, Exclusion},
		"shrunk":                 {2, []Change{to(1, 10)}, []Request{early, late}, Exclusion},
		"shrunk as it entered":   {2, []Change{to(1, 20)}, []Request{early, late}, holds},
		"shrunk by one killed":   {2, []Change{killed(to(1, 10))}, []Request{early, late}, holds},
		"shrunk and grown":       {2, []Change{to(1, 10), to(2, 15)}, []Request{early, late}, holds},
		"a removed permit":       {2, []Change{to(1, 10)}, []Request{late.with(1)}, Exclusion},
		"paused":                 {2, []Change{pause(true, 10)}, []Request{late}, Exclusion},
		"resumed":                {2, []Change{pause(true, 10), pause(false, 21)}, []Request{late}, holds},
		"paused before its turn": {1, []Change{pause(true, 25)}, []Request{early.alone(), held(1, 20, 21, 32, 35).alone()}, Exclusion},
		"overtaking":             {2, []Change{to(1, 10)}, []Request{held(1, 1, 2, 40, 50), late}, ArrivalOrder},
		"not told":               {2, []Change{to(1, 1)}, []Request{held(1, 3, 4, 5, 6).alone().ending(Died), late}, AbandonedNotice},
	} {
		t.Run(name, func(t *testing.T) { expect(t, Lock(c.requests, c.limit, c.changes...), c.want) })
	}
}

func TestLongLockHistory(t *testing.T) {
	harness.SkipIfShort(t)
	var requests []Request
	for n := range int64(60_000) { // each waits behind some thirty others
		requests = append(requests, held(1, 10*n+1, 10*n+2, 10*n+300, 10*n+305))
	}
	expect(t, Lock(requests, 1), holds)
	a, b := &requests[30_000], &requests[30_001]
	a.Admitted, a.Stayed, b.Admitted, b.Stayed = b.Admitted, b.Stayed, a.Admitted, a.Stayed
	expect(t, Lock(requests, 1), ArrivalOrder)
}
