package gls

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/ctssnode/ctss/internal/digits"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// Slots start to label one after another, and some write long after they chose.
// The thesis knows n from the start.
func TestNewLabelIsTheThesis(t *testing.T) {
	for _, slots := range []int{1, 2, 3, 4, 7, 22, 23, 44, 64, layout.MaxSlots} {
		if slots > 64 && testing.Short() {
			continue
		}
		highest := 0
		for seed := range uint64(1 + 200/(slots*slots)) {
			highest = max(highest, compareWithThesis(t, slots, rand.New(rand.NewPCG(seed, 0))))
		}
		if highest != slots-1 {
			t.Errorf("among %d slots, the highest level that moved is %d", slots, highest)
		}
	}
}

func compareWithThesis(t *testing.T, slots int, random *rand.Rand) (highest int) {
	n := slots + 1
	thesis := slices.Repeat(tLabels{initial(n)}, n)
	labels, chosen := make([][]uint64, 1, slots), make([]digits.Label, slots)
	s := &System{picture: newPicture(slots), next: make(digits.Label, digits.Words(slots))}
	mailbox := make([]shm.Word, pictureWords(slots))
	var moved layout.Set
	for step := range 300 + 12*slots {
		if len(labels) < slots && random.IntN(4) == 0 {
			labels = append(labels, nil)
		}
		used := len(labels)
		i := used - 1 - random.IntN(1+random.IntN(used))
		if step >= 300+8*slots { // taking turns fills the subgraphs from the lowest up
			i = step % used
		}
		if chosen[i] == nil {
			if err := s.picture.Absorb(labels, &moved); err != nil {
				t.Fatal(err)
			}
			checkLevels(t, &s.picture)
			if random.IntN(8) == 0 { // as if the scan were borrowed
				s.picture.Pack(mailbox)
				if err := s.picture.Unpack(mailbox, used); err != nil {
					t.Fatal(err)
				}
				checkOrder(t, &s.picture, thesis)
			}
			s.self = i
			chosen[i] = append(digits.Label{}, s.newLabel()...)
			if want, _ := thesis.newLabel(i); spell(chosen[i], n) != want {
				t.Fatalf("after %v, slot %d chose %s; want %s", thesis, i, spell(chosen[i], n), want)
			}
			level, _ := digits.Compare(chosen[i], nil)
			highest = max(highest, level)
		}
		if random.IntN(4) != 0 || step >= 300+8*slots {
			labels[i], thesis[i], chosen[i] = chosen[i], spell(chosen[i], n), nil
			moved.Add(i)
		}
	}
	return highest
}

func checkOrder(t *testing.T, p *picture, thesis tLabels) {
	t.Helper()
	if !slices.EqualFunc(p.standings, thesis.order(), func(s standing, i int) bool { return int(s.slot) == i }) {
		t.Fatalf("%v are ordered %v; want %v", thesis, p.standings, thesis.order())
	}
}

// checkLevels compares the levels that were kept with fresh ones.
func checkLevels(t *testing.T, p *picture) {
	t.Helper()
	for _, s := range p.standings {
		if level, _ := digits.Compare(p.labels[s.slot], p.top); int(s.level) != level {
			t.Fatalf("slot %d stands at level %d; want %d", s.slot, s.level, level)
		}
	}
}

func TestEachInvariantCanFail(t *testing.T) {
	labels := func(text string) (all tLabels) {
		for field := range strings.FieldsSeq(text) {
			all = append(all, printed(field))
		}
		return all
	}
	for _, c := range []struct{ t, nt, want string }{
		{"34 35 41", "42 35 41", ""},
		{"31 41 41", "51 41 41", ""},
		{"31 31 41", "51 31 41", "I"},
		{"11 11 21", "11 11 22", "II"},
		{"11 11 21", "41 11 21", "III"},
		{"21 11 21", "11 11 21", "IV"},
		{"11 23 24", "23 23 24", "V"},
		{"21 11 21", "21 11 21", ""},
		{"111 111 211 111", "212 111 211 111", ""},
		{"111 111 211 111", "221 111 211 111", "VIa"},
		{"11 11 22", "11 11 22", "VIb"},
	} {
		if got := brokenInvariant(labels(c.t), labels(c.nt)); got != c.want {
			t.Errorf("t = %s, nt = %s breaks %q; want %q", c.t, c.nt, got, c.want)
		}
	}
}

func TestLabelsInACycleAreDamage(t *testing.T) {
	const three, four, five = 2, 3, 4
	p := newPicture(3)
	if err := p.Absorb([][]uint64{{three}, {four}, {five}}, new(layout.Set)); err != errCycle {
		t.Errorf("got %v, want %v", err, errCycle)
	}
}
