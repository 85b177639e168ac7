//go:build linux

package mrmw_test

import (
	"bytes"
	"errors"
	"os"
	"strconv"
	"syscall"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/verify/traits"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
)

// directs are the algorithms that need no timestamp system.
var directs = []string{"li-vitanyi", "li-vitanyi-multireader", "li-vitanyi-singlewriter", "vitanyi-awerbuch"}

func forEachDirect(t *testing.T, body func(t *testing.T, path string), options ...mrmw.Option) {
	forEachOf(t, directs, body, options...)
}

func TestOnlyTheSingleWriterRefusesASecondWriter(t *testing.T) {
	for _, algorithm := range mrmw.Algorithms() {
		path := newPath(t)
		first, second := open(t, path, mrmw.WithAlgorithm(algorithm)), open(t, path)
		must(t, second.Write([]byte("second")))
		err := first.Write([]byte("first"))
		if !traits.SingleWriter(algorithm) {
			must(t, err)
			continue
		}
		wantError(t, "another writer", err, mrmw.ErrOtherWriter)
		if got := read(t, first); got != "second" {
			t.Errorf("after a refused write: read %q", got)
		}
		must(t, second.Close())
		must(t, first.Write([]byte("first")))
		wantError(t, "the old writer's slot", open(t, path).Write(nil), mrmw.ErrOtherWriter)
	}
}

// Each reader takes the slot of the last writer, so the next writer is a
// newcomer, and so is its column.
func TestShortLivedWritersAmongReadersThatStay(t *testing.T) {
	harness.SkipIfShort(t)
	const slots = 33
	forEachDirect(t, func(t *testing.T, path string) {
		var readers []*mrmw.Register
		for i := range slots {
			writer := open(t, path)
			if i > 0 && read(t, writer) != strconv.Itoa(i-1) {
				t.Fatalf("after write %d: a newcomer read %q", i-1, read(t, writer))
			}
			must(t, writer.Write([]byte(strconv.Itoa(i))))
			must(t, writer.Close())
			readers = append(readers, open(t, path))
			if got := read(t, readers[i/2]); got != strconv.Itoa(i) {
				t.Fatalf("after write %d: read %q", i, got)
			}
		}
	}, mrmw.WithSlots(slots))
}

func TestTwoParticipantsWithFullValuesFit128KiB(t *testing.T) {
	forEachDirect(t, func(t *testing.T, path string) {
		for range 2 { // in the second round the single writer is the other one
			a, b := open(t, path), open(t, path)
			value := bytes.Repeat([]byte{1}, a.MaxValue())
			for i := range 200 {
				a, b = b, a
				for range 1 + i%5 {
					if err := a.Write(value); !errors.Is(err, mrmw.ErrOtherWriter) {
						must(t, err)
					}
				}
				read(t, b)
			}
			must(t, errors.Join(a.Close(), b.Close()))
		}
		info, err := os.Stat(path)
		must(t, err)
		size := info.Sys().(*syscall.Stat_t).Blocks * 512
		if t.Logf("%d KiB", size>>10); size > 128<<10 {
			t.Error("that is too much")
		}
	})
}

// A rationed file has space for only so many more reservations.
type rationed struct {
	shm.File
	left *int
}

func (f rationed) Reserve(offset, length int64) error {
	if *f.left--; *f.left < 0 {
		return syscall.ENOSPC
	}
	return f.File.Reserve(offset, length)
}

// Space runs out at each point of a write in turn, also halfway along a row.
func TestAWriteWithoutSpaceLeavesTheOldValue(t *testing.T) {
	large := bytes.Repeat([]byte("large"), 2000)
	for _, algorithm := range directs {
		t.Run(algorithm, func(t *testing.T) {
			for ration := 0; ; ration++ {
				path := newPath(t)
				writer := open(t, path, mrmw.WithAlgorithm(algorithm), mrmw.WithSlots(4), mrmw.WithMaxValue(len(large)))
				all := []*mrmw.Register{writer, open(t, path), open(t, path)}
				must(t, writer.Write([]byte("old")))
				left := ration
				writer.WrapFile(func(f shm.File) shm.File { return rationed{f, &left} })
				err := writer.Write(large)
				if left = 1000; err == nil && ration > 0 {
					return
				}
				wantError(t, "a write without space", err, syscall.ENOSPC)
				for _, r := range all {
					if got := read(t, r); got != "old" {
						t.Fatalf("with %d reservations: slot %d read %.10q", ration, r.Slot(), got)
					}
				}
				must(t, writer.Write(large))
				for _, r := range all {
					if read(t, r) != string(large) {
						t.Fatalf("with %d reservations: slot %d missed the next write", ration, r.Slot())
					}
					must(t, r.Close())
				}
			}
		})
	}
}

// Readers pass a value on. That must neither give torn bytes a fresh checksum,
// nor keep anyone from writing new ones.
func TestATornValueStaysAnErrorUntilTheNextWrite(t *testing.T) {
	forEachDirect(t, func(t *testing.T, path string) {
		writer := open(t, path)
		volatile := false
		writer.WrapFile(func(f shm.File) shm.File { volatile = f.Volatile(); return f })
		if volatile {
			t.Skip("the temporary folder is not on a disk; set TMPDIR")
		}
		must(t, errors.Join(writer.Write([]byte("a whole value")), writer.Close()))
		contents, err := os.ReadFile(path)
		must(t, err)
		must(t, os.WriteFile(path, bytes.ReplaceAll(contents, []byte("whole"), []byte("mixed")), 0o600))

		all := []*mrmw.Register{open(t, path), open(t, path), open(t, path)}
		for _, r := range append(all, all...) {
			_, err := r.Read(nil)
			wantError(t, "a torn value", err, mrmw.ErrDamaged)
		}
		must(t, all[1].Write([]byte("new")))
		for _, r := range all {
			if got := read(t, r); got != "new" {
				t.Errorf("slot %d read %q", r.Slot(), got)
			}
		}
	}, mrmw.WithSlots(3), mrmw.WithMaxValue(100))
}

// The spare buffers go back to before the first write, when the shooting
// register had already published records.
func TestALostValueIsNotNeverWritten(t *testing.T) {
	path := newPath(t)
	r := open(t, path, mrmw.WithAlgorithm("li-vitanyi-multireader"), mrmw.WithSlots(64), mrmw.WithMaxValue(8))
	_, err := r.Read(nil)
	wantError(t, "a new register", err, mrmw.ErrNeverWritten)
	older, err := os.ReadFile(path)
	must(t, err)
	must(t, errors.Join(r.Write([]byte("value")), r.Close()))
	mixed, err := os.ReadFile(path)
	must(t, err)
	const headerAndSlot0 = 2 * 4096
	copy(mixed[headerAndSlot0:], older[headerAndSlot0:])
	must(t, os.WriteFile(path, mixed, 0o600))
	_, err = open(t, path).Read(nil)
	wantError(t, "stale buffers", err, mrmw.ErrDamaged)
}
