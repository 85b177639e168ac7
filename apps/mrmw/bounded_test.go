//go:build linux

package mrmw_test

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/verify/traits"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
)

// The ranges are those of docs/registers.md.
const (
	auditSlots = 3
	tagEnd     = 20*auditSlots*auditSlots + auditSlots
	counterEnd = 14
)

var errOutOfRange = errors.New("out of range")

func TestShootingKeepsEveryControlWordInRange(t *testing.T) {
	operations := harness.Size(10_000, 250_000, 1_000_000)
	for _, algorithm := range []string{"li-vitanyi", "li-vitanyi-multireader", "li-vitanyi-singlewriter"} {
		t.Run(algorithm, func(t *testing.T) {
			laps, err := audit(t, algorithm, operations)
			must(t, err)
			if laps < operations/1000 {
				t.Errorf("the tags went round only %d times", laps)
			}
		})
	}
}

func TestUnboundedTagsLeaveThatRange(t *testing.T) {
	_, err := audit(t, "vitanyi-awerbuch", 10_000)
	wantError(t, "the audit", err, errOutOfRange)
	if !strings.HasPrefix(fmt.Sprint(err), "tag ") {
		t.Errorf("the audit found %v, want a tag", err)
	}
}

// audit has every slot operate at once, and check its own words after each
// operation. It returns how often the tags of slot 0 went round.
func audit(t *testing.T, algorithm string, operations int) (laps int, err error) {
	path := newPath(t)
	var handles [auditSlots]*mrmw.Register
	var auditors [auditSlots]*auditor
	for slot := range handles {
		handles[slot] = open(t, path, mrmw.WithAlgorithm(algorithm), mrmw.WithSlots(auditSlots), mrmw.WithMaxValue(8))
		auditors[slot] = newAuditor(t, path, slot)
	}
	var errs [auditSlots]error
	var all sync.WaitGroup
	for slot, r := range handles {
		all.Go(func() {
			random, value := rand.New(rand.NewPCG(1, uint64(slot))), make([]byte, 8)
			for i := 0; i <= operations/auditSlots && errs[slot] == nil; i++ {
				var err error
				if random.IntN(2) == 0 && (slot == 0 || !traits.SingleWriter(algorithm)) {
					err = r.Write(value)
				} else if _, err = r.Read(value[:0]); err == mrmw.ErrNeverWritten {
					err = nil
				}
				errs[slot] = cmp.Or(err, auditors[slot].check())
			}
		})
	}
	all.Wait()
	return auditors[0].laps, cmp.Or(errs[:]...)
}

// An auditor looks at one slot through the file, knowing only the format.
type auditor struct {
	slot     int
	shooting bool
	bits     layout.Cells // the receipt, if any, and the row's flag
	cells    []auditedCell
	tag      uint64
	laps     int
	err      error
}

type auditedCell struct {
	lender                 layout.Lender
	head, handshake, loans []shm.Word
}

func newAuditor(t *testing.T, path string, slot int) *auditor {
	region, err := layout.Observe(path)
	must(t, err)
	t.Cleanup(func() { region.Close() })
	a := &auditor{slot: slot, shooting: region.Algorithm != "vitanyi-awerbuch"}
	cells := region.Cells()
	cells.Self = slot
	cells.Take(1) // the futex
	if a.shooting {
		a.bits = cells.Take(2)
	} else {
		a.bits = cells.Take(1)
	}
	for reader := -1; len(cells.Of(slot)) > 0; reader++ { // the diagonal, then the columns
		words, loans := cells.Of(slot), auditSlots
		if reader >= 0 {
			loans = 1
		}
		lender, err := layout.TakeLender(&cells,
			layout.CellShape{Words: region.ChunkWords, Chunked: true, SingleReader: reader >= 0, Reader: reader})
		must(t, err)
		a.cells = append(a.cells, auditedCell{lender, words[:1], words[1:3], words[len(words)-loans:]})
	}
	return a
}

func (a *auditor) below(name string, value, end uint64) {
	if value >= end && a.err == nil {
		a.err = fmt.Errorf("%s %d of slot %d is %w: it must be below %d", name, value, a.slot, errOutOfRange, end)
	}
}

func (a *auditor) check() error {
	for i := range a.bits.Of(a.slot) {
		a.below("receipt or flag", a.bits.At(a.slot, i).Load(), 2)
	}
	for i := range a.cells {
		c := &a.cells[i]
		for _, words := range [][]shm.Word{c.head, c.loans} {
			for w := range words {
				buffers, word := uint64(2*len(c.loans)+2), words[w].Load()
				a.below("buffer", word&0xffff, buffers+1)
				a.below("previous buffer", word>>16, buffers+1)
			}
		}
		for w := range c.handshake {
			a.below("handshake", c.handshake[w].Load(), 1<<auditSlots)
		}
		head := c.lender.Head(a.slot)
		for _, buffer := range []layout.Buffer{head.Previous(), head.Current()} {
			if record, err := c.lender.Words(a.slot, buffer); err == nil {
				a.checkRecord(record, i == 0 && buffer == head.Current())
			}
		}
	}
	return a.err
}

func (a *auditor) checkRecord(record []shm.Word, latest bool) {
	tag := record[0].Load()
	a.below("tag", tag, tagEnd)
	if latest {
		if tag < a.tag {
			a.laps++
		}
		a.tag = tag
	}
	if a.shooting {
		a.below("flags", record[1].Load(), 4*(auditSlots+1))
		counters := record[4].Load()
		for range 4 * auditSlots {
			a.below("counter", counters&15, counterEnd)
			counters >>= 4
		}
		a.below("counter of no slot", counters, 1)
	}
}
