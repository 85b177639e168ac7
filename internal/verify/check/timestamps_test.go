package check

import (
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/ctssnode/tests/harness"
)

// In these histories a value's tens are its slot.
func label(v Value, begin, end int64) Label  { return Label{Span{begin, end}, int(v / 10), v, false} }
func killed(v Value, begin, end int64) Label { return Label{Span{begin, end}, int(v / 10), v, true} }

func scan(begin, end int64, values ...Value) Scan {
	s := Scan{Span: Span{begin, end}}
	for _, v := range values {
		s.Order = append(s.Order, Entry{int(v / 10), v})
	}
	return s
}

func latest(begin, end int64, values ...Value) Scan {
	s := scan(begin, end, values...)
	s.LatestOnly = true
	return s
}

func TestTimestamps(t *testing.T) {
	inTurn := []Label{label(1, 1, 2), label(11, 3, 4)}
	together := []Label{label(1, 1, 20), label(11, 1, 20)}
	for name, c := range map[string]struct {
		labels []Label
		scans  []Scan
		want   Property
	}{
		"empty":                    {nil, []Scan{scan(1, 2), latest(1, 2)}, holds},
		"in turn":                  {inTurn, []Scan{scan(5, 6, 1, 11), latest(5, 6, 11)}, holds},
		"overlap, either order":    {together, []Scan{scan(21, 22, 11, 1)}, holds},
		"equal times overlap":      {[]Label{label(1, 1, 2), label(11, 2, 3)}, []Scan{scan(4, 5, 11, 1)}, holds},
		"invented value":           {inTurn, []Scan{scan(5, 6, 1, 12)}, P0},
		"another slot's value":     {inTurn, []Scan{{Span: Span{5, 6}, Order: []Entry{{1, 1}}}}, P0},
		"slot listed twice":        {inTurn, []Scan{scan(5, 6, 1, 11, 11)}, P0},
		"against real time":        {inTurn, []Scan{scan(5, 6, 11, 1)}, P1},
		"scans disagree":           {together, []Scan{scan(2, 3, 1, 11), scan(2, 3, 11, 1)}, P1},
		"latest is not the latest": {inTurn, []Scan{latest(5, 6, 1)}, P1},
		"circle of three": {append(together[:2:2], label(21, 1, 20)),
			[]Scan{scan(2, 3, 1, 11), scan(2, 3, 11, 21), scan(2, 3, 21, 1)}, P1},
		"from the future":        {inTurn, []Scan{scan(1, 2, 1, 11)}, P2},
		"missing slot":           {inTurn, []Scan{scan(5, 6, 11)}, P2},
		"latest finds nothing":   {inTurn, []Scan{latest(5, 6)}, P2},
		"replaced label":         {[]Label{label(1, 1, 2), label(2, 3, 4)}, []Scan{scan(5, 6, 1)}, P2},
		"new, then old":          {[]Label{label(1, 1, 2), label(2, 3, 20)}, []Scan{scan(4, 5, 2), scan(6, 7, 1)}, P3},
		"latest goes back":       {together, []Scan{latest(2, 3, 1), latest(4, 5, 11), latest(6, 7, 1)}, P3},
		"below what was seen":    {[]Label{label(1, 1, 20), label(11, 4, 5)}, []Scan{scan(2, 3, 1), scan(6, 7, 11, 1)}, P4},
		"above what was unseen":  {[]Label{label(1, 1, 20), label(11, 4, 5)}, []Scan{scan(2, 3), scan(6, 7, 11, 1)}, holds},
		"killed, without effect": {[]Label{killed(1, 1, 2)}, []Scan{scan(3, 4)}, holds},
		"killed, with effect":    {[]Label{killed(1, 1, 2)}, []Scan{scan(3, 4, 1)}, holds},
		"killed, surfacing late": {[]Label{killed(1, 1, 2)}, []Scan{scan(3, 4), scan(5, 6, 1)}, P2},
		"killed, above a later":  {[]Label{killed(1, 1, 2), label(11, 3, 4)}, []Scan{scan(5, 6, 11, 1)}, P1},
	} {
		t.Run(name, func(t *testing.T) { expect(t, Timestamps(c.labels, c.scans), c.want) })
	}
	if Timestamps([]Label{label(1, 1, 2), label(1, 3, 4)}, nil) == nil {
		t.Error("a value that was stored twice passed")
	}
}

func TestLongTimestampHistory(t *testing.T) {
	harness.SkipIfShort(t)
	const slots, operations = 16, 60_000
	random := rand.New(rand.NewPCG(1, 2))
	var labels []Label
	var scans []Scan
	var order []Entry
	for n := range int64(operations) {
		slot, now := int(n%slots), 100+10*n
		span := Span{now - random.Int64N(80), now + random.Int64N(80)}
		if random.IntN(2) == 0 {
			scans = append(scans, Scan{Span: span, Order: slices.Clone(order)})
			continue
		}
		labels = append(labels, Label{Span: span, Slot: slot, Value: Value(n + 1)})
		order = append(slices.DeleteFunc(order, func(e Entry) bool { return e.Slot == slot }), Entry{slot, Value(n + 1)})
	}
	expect(t, Timestamps(labels, scans), holds)
	slices.Reverse(scans[len(scans)/2].Order)
	expect(t, Timestamps(labels, scans), P1)
}
