package check

import (
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"example.com/ctssnode/tests/harness"
)

func TestRegister(t *testing.T) {
	first := Write{Span{1, 2}, 1, false}
	slow, dead := Write{Span{3, 20}, 2, false}, Write{Span{3, 4}, 2, true}
	for name, c := range map[string]struct {
		writes []Write
		reads  []Read
		late   bool
		want   Property
	}{
		"never written":           {nil, []Read{{Span{1, 2}, Nothing}}, false, holds},
		"old, then new":           {[]Write{first, slow}, []Read{{Span{5, 6}, 1}, {Span{7, 8}, 2}}, false, holds},
		"new, then old":           {[]Write{first, slow}, []Read{{Span{5, 6}, 2}, {Span{7, 8}, 1}}, false, Linearizability},
		"lost write":              {[]Write{first}, []Read{{Span{3, 4}, Nothing}}, false, Linearizability},
		"invented value":          {[]Write{first}, []Read{{Span{3, 4}, 9}}, false, Linearizability},
		"from the future":         {[]Write{slow}, []Read{{Span{1, 2}, 2}}, false, Linearizability},
		"killed, without effect":  {[]Write{first, dead}, []Read{{Span{5, 6}, 1}}, false, holds},
		"killed, with effect":     {[]Write{first, dead}, []Read{{Span{5, 6}, 2}}, false, holds},
		"killed, surfacing late":  {[]Write{first, dead}, []Read{{Span{5, 6}, 1}, {Span{7, 8}, 2}}, false, Linearizability},
		"late where it may be":    {[]Write{first, dead}, []Read{{Span{5, 6}, 1}, {Span{7, 8}, 2}}, true, holds},
		"late, and then vanishes": {[]Write{first, dead}, []Read{{Span{5, 6}, 2}, {Span{7, 8}, 1}}, true, Linearizability},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, Register(c.writes, c.reads, RegisterOptions{LateWrites: c.late}), c.want)
		})
	}
}

// atomicHistory returns a linearizable history whose spans reach up to blur
// operations to either side.
func atomicHistory(random *rand.Rand, operations, blur int64) (writes []Write, reads []Read) {
	value := Nothing
	for n := range operations {
		span := Span{blur + n - random.Int64N(blur), blur + n + random.Int64N(blur)}
		if random.IntN(2) == 0 {
			reads = append(reads, Read{span, value})
		} else {
			value++
			writes = append(writes, Write{Span: span, Value: value})
		}
	}
	return writes, reads
}

func TestLongRegisterHistory(t *testing.T) {
	harness.SkipIfShort(t)
	writes, reads := atomicHistory(rand.New(rand.NewPCG(1, 2)), 60_000, 6)
	expect(t, Register(writes, reads, RegisterOptions{}), holds)
	if err := Register(writes, reads, RegisterOptions{Timeout: time.Nanosecond}); !errors.Is(err, ErrUndecided) {
		t.Errorf("without time to decide: got %v", err)
	}
	reads[len(reads)/2].Value -= 1000
	expect(t, Register(writes, reads, RegisterOptions{}), Linearizability)
}

// Dropping reads, counting them and cutting the history must not change the
// verdict of the textbook model.
func TestRegisterAgreesWithPlainModel(t *testing.T) {
	plain := porcupine.Model{
		Init: func() any { return Nothing },
		Step: func(state, input, output any) (bool, any) {
			if input != nil {
				return true, input
			}
			return state == output, state
		},
	}
	verdicts := map[bool]int{}
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 0))
		writes, reads := atomicHistory(random, 30+random.Int64N(600), 3)
		spoiled := &reads[random.IntN(len(reads))]
		spoiled.Value = Value(max(0, int(spoiled.Value)+random.IntN(5)-2))
		var all []porcupine.Operation
		for _, w := range writes {
			all = append(all, porcupine.Operation{Input: w.Value, Call: w.Begin, Return: w.End})
		}
		for _, r := range reads {
			all = append(all, porcupine.Operation{Output: r.Value, Call: r.Begin, Return: r.End})
		}
		want := porcupine.CheckOperations(plain, all)
		verdicts[want]++
		if err := Register(writes, reads, RegisterOptions{}); (err == nil) != want {
			t.Fatalf("seed %d: got %v, but the plain model says %v", seed, err, want)
		}
	}
	if verdicts[true] < 50 || verdicts[false] < 50 {
		t.Errorf("lopsided sample: %v", verdicts)
	}
}
