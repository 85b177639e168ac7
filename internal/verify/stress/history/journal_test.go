//go:build linux

package history

import (
	"path/filepath"
	"reflect"
	"testing"

	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/layout"
)

// ends returns two mappings of one journal.
func ends(t *testing.T) (driver, participant *Journal) {
	path := filepath.Join(t.TempDir(), "journal")
	open := func(create bool) *Journal {
		j, err := OpenJournal(path, create)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { j.Close() })
		return j
	}
	return open(true), open(false)
}

func TestAnOrderArrivesAndIsDone(t *testing.T) {
	driver, participant := ends(t)
	for _, o := range []Order{{Seed: 1, FirstValue: 2, Ops: 3, Freezes: 4, Die: true}, {ReadOnly: true}, {Closing: true}} {
		if driver.Give(o); !participant.Busy() || participant.Order() != o {
			t.Errorf("gave %+v, got %+v", o, participant.Order())
		}
		if participant.Recorder().Done(); driver.Busy() {
			t.Error("still busy")
		}
	}
}

// The driver may read a journal after any step of a record, over what an earlier
// order left there.
func TestADeathAtEachStepOfARecord(t *testing.T) {
	const gone = 1 << 62
	driver, participant := ends(t)
	entries := []check.Entry{{Slot: 3, Value: 7}, {Slot: 0, Value: Torn}}
	for range 2 {
		driver.Reset(0)
		r := participant.Recorder()
		expect := func(inside bool, want ...Op) {
			t.Helper()
			got := driver.AppendOps(nil, 0, gone)
			for i, last := 0, int64(1); i < len(got); i++ {
				if op := got[i]; op.Begin < last || op.End < op.Begin || op.Killed != (op.End == gone) {
					t.Errorf("%+v follows an operation that ended at %d", op, last)
				}
				last, got[i].Span = got[i].End, check.Span{}
			}
			if !reflect.DeepEqual(got, want) || driver.Inside() != inside {
				t.Errorf("got %+v, inside: %v; want %+v", got, driver.Inside(), want)
			}
		}
		expect(false)
		r.Begin(Op{Call: Scan})
		expect(true, Op{Call: Scan, Killed: true})
		r.Returned()
		for _, e := range entries {
			r.Entry(e.Slot, e.Value)
			expect(false, Op{Call: Scan, Killed: true})
		}
		r.Commit()
		scan := Op{Call: Scan, Entries: entries}
		expect(false, scan)
		r.Begin(Op{Call: Lock, Weight: 2, Deadline: 9})
		expect(true, scan, Op{Call: Lock, Weight: 2, Deadline: 9, Killed: true})
		r.Returned()
		r.Answer(true, true, false)
		r.Commit()
		expect(false, scan, Op{Call: Lock, Weight: 2, Deadline: 9, Admitted: true, Abandoned: true})
	}
}

func TestAJournalIsFullBeforeItOverflows(t *testing.T) {
	for _, slots := range []int{0, layout.MaxSlots} {
		driver, participant := ends(t)
		count := 0
		for r := participant.Recorder(); !r.Full(); {
			for range 3 { // as many calls as a step can make
				r.Begin(Op{Call: Scan})
				r.Returned()
				for slot := range slots {
					r.Entry(slot, 1)
				}
				r.Commit()
				count++
			}
		}
		if got := len(driver.AppendOps(nil, 0, 0)); got != count || count >= MostOps {
			t.Errorf("recorded %d operations, read %d", count, got)
		}
	}
}
