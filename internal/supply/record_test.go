package supply

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

func FuzzARecordIsWholeOrMissing(f *testing.F) {
	f.Add("2,5,5,left,left", uint(3))
	f.Add("1073741824", uint(0))
	f.Fuzz(func(t *testing.T, names string, at uint) {
		if got, _ := ReadRecord(strings.NewReader(names), 0); got.Check() != nil {
			t.Errorf("%q was read as %v", names, got)
		}
		list := OfNames(strings.Split(names, ","))
		if list.Check() != nil {
			return
		}
		record := list.Record()
		if got, err := ReadRecord(bytes.NewReader(record), 0); !slices.Equal(got, list) {
			t.Errorf("%v was read as %v, %v", list, got, err)
		}
		at %= uint(len(record))
		cut := bytes.Clone(record[:at])
		record[at] ^= 0x10
		for _, damaged := range [][]byte{record, cut} {
			if got, err := ReadRecord(bytes.NewReader(damaged), 0); got != nil || err != nil {
				t.Errorf("%q was read as %v, %v", damaged, got, err)
			}
		}
	})
}

// Other releases lock the same bytes for these names.
func TestKeysStayAsTheyAre(t *testing.T) {
	list := OfNames([]string{"5", "5", "left", "left", "007"})
	if got, want := list.Keys(), []int{5, 1<<30 + 1029, 2053629800, 2053629801, 2094116734}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := (List{}).Lookup(list.Keys()).Names(); !slices.Equal(got, []string{"5", "5", "?", "?", "?"}) {
		t.Errorf("without the list they are %q", got)
	}
}
