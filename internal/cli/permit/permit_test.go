package permit

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

func TestNumbersStayNumbersAndWordsWords(t *testing.T) {
	list, err := Parse("2, 8080,007,GPU-a")
	if got, _ := json.Marshal(list); err != nil || string(got) != `[2,8080,"007","GPU-a"]` {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestParse(t *testing.T) {
	for typed, want := range map[string]string{
		"0..3": "0,1,2,3", "7, 1..2 ,a": "7,1,2,a", "5..5": "5", "08..10": "08,09,10", "0,0,1,1": "0,0,1,1",
		"0..1,0..1": "0,1,0,1", "0-3,4-7": "0-3,4-7", "../a,a..b,1..,1...3": "../a,a..b,1..,1...3",
	} {
		if list, err := Parse(typed); err != nil || list.String() != want {
			t.Errorf("%q gave %q, %v", typed, list, err)
		}
	}
	for typed, want := range map[string]string{
		"": "no name", "1,,2": "no name", "a b": "no name", "a\nb": "no name", "\xff": "no name", "7..0": "write 0..7",
		"0..4096": "at most 4096", "a,1..4096": "at most 4096", "0..99999999999999999999": "too large",
	} {
		if list, err := Parse(typed); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %.40q, %v", typed, list, err)
		}
	}
}

func TestDoubt(t *testing.T) {
	for typed, want := range map[string]bool{
		"0-3": true, "0;1": true, "0-3,4-7": true, "0...3": true, "{0..3}": true, "[0,1]": true, "0:3": true, "0–3": true,
		"cuda:0..3": true, "gpu0..gpu3": true, "a;b": true, "0，1": true, `"0,1"`: true,
		"0..3": false, "cuda:0": false, "GPU-1a": false, "10.0.0.1": false, "2,5": false,
	} {
		if list, err := Parse(typed); err != nil || (list.Doubt() != "") != want {
			t.Errorf("%q gave %q, %v", typed, list.Doubt(), err)
		}
	}
}

func FuzzAListIsReadBackAsPrinted(f *testing.F) {
	f.Add("2,5,7,7,0..3")
	f.Add("left,right,-1,+1,1073741824,08..11")
	f.Fuzz(func(t *testing.T, s string) {
		list, err := Parse(s)
		if err != nil {
			return
		}
		if again, err := Parse(list.String()); err != nil || !slices.Equal(again, list) {
			t.Errorf("%q is read back as %q, %v", list, again, err)
		}
		if seen := Mentioned(list.Mention("job")); slices.ContainsFunc(list, Name.isWord) && !slices.Equal(seen, list) {
			t.Errorf("%q is seen as %q", list, seen)
		}
		if _, err := json.Marshal(list); err != nil {
			t.Error(err)
		}
	})
}
