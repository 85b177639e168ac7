package jobs

import (
	"bytes"
	"encoding/json"
	"testing"
	"time"
)

func history(lock, command string) [][]byte {
	at := time.Unix(1700000000, 0)
	return [][]byte{lockNamed.line(at, lock), commandNamed.line(at, command), queued.line(at, "4711"),
		started.line(at, "2,left"), ended.line(at, "130")}
}

// A kill or a power cut can end the text at any byte, and a later wait adds to that.
func TestAnEventCountsWholeOrNotAtAll(t *testing.T) {
	lines := history("/a \"b\"", "echo \\\nended 1 \"0\"")
	whole := ""
	for _, line := range lines {
		want := parse(whole, false)
		want.reported = true
		for n := range line {
			if got := parse(whole+string(line[:n])+string(reported.line(time.Now(), "")), false); got != want {
				t.Fatalf("after %q: got %+v, want %+v", line[:n], got, want)
			}
		}
		whole += string(line)
	}
	if r := parse(whole, false); r.State != StateEnded || r.Status != 130 || r.Pid != 4711 {
		t.Errorf("got %+v", r)
	}
}

func FuzzRecord(f *testing.F) {
	f.Add("/run/lock/q", "echo \xff\n")
	f.Add(string(bytes.Join(history("a", "b"), nil)), "")
	f.Fuzz(func(t *testing.T, lock, command string) {
		if r := parse(string(bytes.Join(history(lock, command), nil)), false); r.Lock != lock || r.Command != command || r.Status != 130 {
			t.Errorf("got %+v", r)
		}
		damaged := []Record{parse(lock, len(command)%2 == 0)}
		if line := JSON(damaged); !json.Valid([]byte(line)) || bytes.Count([]byte(Table(damaged)), []byte("\n")) != 2 {
			t.Errorf("got %q and %q", line, Table(damaged))
		}
	})
}
