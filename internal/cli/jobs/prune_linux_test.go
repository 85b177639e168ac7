package jobs

import (
	"os"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestPruningKeepsTheLiveTheRecentAndTheNewest(t *testing.T) {
	f := folder(t.TempDir())
	age := func(stem string, by time.Duration) {
		if err := os.Chtimes(stem+recordSuffix, time.Time{}, time.Now().Add(-by)); err != nil {
			t.Fatal(err)
		}
	}
	add := func(state State, by time.Duration) string {
		stem, fd, err := f.newRecord("lock", "command")
		if err != nil {
			t.Fatal(err)
		}
		j := Job{handover: handover{record: fd}}
		if j.note(queued, "7"); state == StateEnded {
			j.note(ended, "1")
		}
		if state == StateWaiting {
			t.Cleanup(func() { unix.Close(fd) })
		} else {
			unix.Close(fd)
		}
		if err := os.WriteFile(logOf(stem, 7), nil, 0o600); err != nil {
			t.Fatal(err)
		}
		age(stem, by)
		return stem
	}
	want := func(kept ...string) {
		t.Helper()
		f.prune(1)
		stems, _ := f.stems()
		if files, _ := os.ReadDir(string(f)); !slices.Equal(stems, kept) || len(files) != 2*len(kept) {
			t.Fatalf("%v are left, want %q with their logs", files, kept)
		}
	}
	const old, recent = keptFor + time.Hour, keptFor - time.Hour
	add(StateEnded, old)
	live, lost, fresh, newest := add(StateWaiting, old), add(StateLost, old), add(StateEnded, recent), add(StateEnded, old)
	want(live, lost, fresh, newest)
	want(live, lost, fresh, newest)
	age(lost, old)
	want(live, fresh, newest)
}
