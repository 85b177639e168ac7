package dolevshavit

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/ctssnode/ctss/internal/digits"
)

// parse reads a label as the paper writes it, without its first digit.
func parse(text string) (l label) {
	for i, digit := range text {
		for range digit - '1' {
			digits.Advance(l[:], l[:], len(text)-i)
		}
	}
	return l
}

func format(l label, levels int) string {
	var text []byte
	for level := levels; level >= 1; level-- {
		text = append(text, byte('0'+digits.Label(l[:]).Digit(level)))
	}
	return string(text)
}

const x, y, z = 0, 1, 2

// An example is the registers of x, y and z.
type example struct {
	*testing.T
	labels []slotLabel
}

func newExample(t *testing.T) example {
	return example{t, []slotLabel{{parse("34"), x}, {parse("35"), y}, {parse("41"), z}}}
}

// choose checks the label that a process picks after a collect, and returns the
// write of it.
func (e example) choose(process int, collect []slotLabel, want string) (write func()) {
	e.Helper()
	next, ok := newLabel(collect, process, 3)
	if got := "1" + format(next, 2); got != want || !ok {
		e.Fatalf("%c chose %s, %v; want %s", "xyz"[process], got, ok, want)
	}
	return func() { e.labels[process].label = next }
}

func (e example) label(process int, want string) {
	e.Helper()
	e.choose(process, e.labels, want)()
}

// Two processes go round the cycle of their subgraph. A third finds it full.
func TestExample32(t *testing.T) {
	e := newExample(t)
	e.label(y, "142")
	e.label(z, "143")
	e.label(y, "144")
	e.label(z, "145")
	e.label(y, "143")
	e.label(x, "151")
}

// Three labels can meet in a subgraph for two, but only two enter its cycle.
func TestExample33(t *testing.T) {
	t.Run("both write", func(t *testing.T) {
		e := newExample(t)
		writeX, writeY := e.choose(x, e.labels, "142"), e.choose(y, e.labels, "142")
		writeX()
		writeY()
		e.choose(x, e.labels, "151")
		e.choose(y, e.labels, "151")
	})
	t.Run("x stops before it writes", func(t *testing.T) {
		e := newExample(t)
		writeX := e.choose(x, e.labels, "142")
		e.label(y, "142")
		e.label(z, "143")
		e.label(y, "144")
		e.label(z, "145")
		writeX()
		e.label(x, "151")
	})
}

// A collect holds a cycle, and z must get above a label that it never read.
func TestExample34(t *testing.T) {
	e := newExample(t)
	oldX := e.labels[x]
	e.label(y, "142")
	e.label(x, "151")
	e.label(y, "152")
	e.choose(z, []slotLabel{oldX, e.labels[y], e.labels[z]}, "131")()
	if !e.labels[x].precedes(&e.labels[z]) || !e.labels[y].precedes(&e.labels[z]) {
		t.Error("z is not the latest")
	}
}

// printed is the labeling function as the paper has it, on all n digits of all n
// labels. Digit k of a label is at index n-k.
type printed []string

func (l printed) dominates(a, b int) bool {
	for i := range l[a] {
		if pair := l[b][i:i+1] + l[a][i:i+1]; pair[0] != pair[1] {
			return strings.Contains("12 13 14 15 23 24 25 34 45 53", pair)
		}
	}
	return a > b
}

func (l printed) dominatingSet(among []int, i int) []int {
	return slices.DeleteFunc(slices.Clone(among), func(j int) bool { return l.dominates(i, j) })
}

func (l printed) label(i int) string {
	n := len(l)
	var all []int
	for j := range l {
		all = append(all, j)
	}
	set := l.dominatingSet(all, i)
	top := l[slices.MinFunc(set, func(a, b int) int { return len(l.dominatingSet(set, a)) - len(l.dominatingSet(set, b)) })]
	g := "1"
	for k := n; k > 1; k-- {
		sub, digit := top[:n-k+2], top[n-k+1:n-k+2]
		dom, inside := string("23453"[digit[0]-'1']), strings.HasPrefix(l[i], sub)
		count := len(slices.DeleteFunc(slices.Clone(l), func(s string) bool { return !strings.HasPrefix(s, sub) }))
		switch {
		case !strings.HasPrefix(top, g):
			g += "1"
		case sub == g+"2":
			g += "3"
		case k > 2 && top[n-k+2] != '1' && !inside:
			g += dom
		case count < k-1 || count == k-1 && inside:
			g += digit
		default:
			g += dom
		}
	}
	return g
}

// Slots start to label one after another, and collects are slow. The printed
// function knows n from the start, and has two idle processes besides.
func TestNewLabelIsThePrintedFunction(t *testing.T) {
	for _, slots := range []int{1, 2, 3, 4, 5, 8, 23, mostSlots} {
		if slots == mostSlots && testing.Short() {
			continue
		}
		highest := 0
		for seed := range uint64(1 + 400/(slots*slots)) {
			highest = max(highest, compareWithPrinted(t, slots, rand.New(rand.NewPCG(seed, 0))))
		}
		if highest != slots-1 {
			t.Errorf("among %d slots, the highest level that moved is %d", slots, highest)
		}
	}
}

func compareWithPrinted(t *testing.T, slots int, random *rand.Rand) (highest int) {
	n := slots + 2
	ones := strings.Repeat("1", n)
	registers := slices.Repeat(printed{ones}, n)
	registers[n-1] = "12" + ones[2:]
	collects := make([]printed, slots)
	used := 1
	for range 300 + 12*slots {
		if used < slots && random.IntN(4) == 0 {
			used++
		}
		i := used - 1 - random.IntN(1+random.IntN(used))
		// A collect comes in two parts, with others' labelings between them.
		if collects[i] == nil && random.IntN(3) == 0 {
			collects[i] = slices.Clone(registers[:1+random.IntN(used)])
			continue
		}
		collect := append(collects[i], registers[len(collects[i]):]...)
		var labeled []slotLabel
		for slot, text := range collect[:slots] {
			if text != ones {
				labeled = append(labeled, slotLabel{parse(text[2:]), slot})
			}
		}
		next, ok := newLabel(labeled, i, slots)
		want := collect.label(i)
		if got := "13" + format(next, n-2); got != want || !ok {
			t.Fatalf("slot %d collected %v and chose %s, %v; want %s", i, collect, got, ok, want)
		}
		registers[i], collects[i], highest = want, nil, max(highest, height(next))
	}
	return highest
}

func TestImpossibleLabelsAreRefused(t *testing.T) {
	for _, l := range []label{parse("311"), {1 << 63}, {2: ^uint64(0)}} {
		if next, ok := newLabel([]slotLabel{{l, y}}, x, 3); ok {
			t.Errorf("%x is followed by %x", l, next)
		}
	}
}
