//go:build linux

package format_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/ctss"
)

func wantRefusal(t *testing.T, path string, want error, options ...mutex.Option) error {
	t.Helper()
	before, err := os.ReadFile(path)
	must(t, err)
	m, err := mutex.Open(path, options...)
	if err == nil {
		m.Close()
	}
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
	if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
		t.Fatalf("the file changed despite %v", err)
	}
	return err
}

func TestEveryByteOfTheHeaderIsChecked(t *testing.T) {
	path := filepath.Join(t.TempDir(), "region")
	must(t, objects()[0].use(path, true, "")...)
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	must(t, err)
	defer file.Close()
	flip := func(at int64) {
		var b [1]byte
		_, readErr := file.ReadAt(b[:], at)
		b[0] ^= 1 << ((at + at/8) % 8) // the version's lowest bit would make it 3, which is valid
		_, writeErr := file.WriteAt(b[:], at)
		must(t, readErr, writeErr)
	}
	for at := range int64(headerSize) {
		flip(at)
		switch {
		case at < 8:
			wantRefusal(t, path, mutex.ErrForeign)
		case at < 12:
			wantRefusal(t, path, mutex.ErrVersion)
		default:
			wantRefusal(t, path, mutex.ErrDamaged)
		}
		flip(at)
	}
}

func TestRefusals(t *testing.T) {
	folder := t.TempDir()
	text, lock, register := filepath.Join(folder, "text"), filepath.Join(folder, "lock"), filepath.Join(folder, "register")
	must(t, os.WriteFile(text, []byte("1234\n"), 0o600))
	wantRefusal(t, text, mutex.ErrForeign)

	r, err := mrmw.Open(register)
	must(t, err)
	must(t, r.Close())
	wantRefusal(t, register, mutex.ErrForeign)

	m, err := mutex.Open(lock, mutex.WithLimit(3))
	must(t, err)
	must(t, m.Close())
	if err := wantRefusal(t, lock, mutex.ErrMismatch, mutex.WithLimit(7)); !strings.Contains(err.Error(), "3, not 7") {
		t.Errorf("%q does not name both limits", err)
	}
	for _, bad := range []mutex.Option{mutex.WithSlots(0), mutex.WithSlots(257), mutex.WithLimit(-1),
		mutex.WithAlgorithm("bakery"), mutex.WithMode(0o444)} {
		wantRefusal(t, lock, mutex.ErrOption, bad)
	}
	must(t, os.Truncate(lock, 5000))
	wantRefusal(t, lock, mutex.ErrDamaged)
}

func TestModeAndMustExist(t *testing.T) {
	folder := t.TempDir()
	register, system := filepath.Join(folder, "register"), filepath.Join(folder, "ctss")
	if _, err := ctss.Open(system, ctss.WithMustExist()); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
	if entries, _ := os.ReadDir(folder); len(entries) != 0 {
		t.Errorf("the refusal left %v", entries)
	}
	r, registerErr := mrmw.Open(register, mrmw.WithMode(0o666))
	h, systemErr := ctss.Open(system, ctss.WithMode(0o666))
	must(t, registerErr, systemErr)
	must(t, r.Close(), h.Close())
	for _, path := range []string{register, system} {
		info, err := os.Stat(path)
		must(t, err)
		if info.Mode() != 0o666 {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
	}
}

func TestRacingCreatorsAgree(t *testing.T) {
	const racers = 4
	for range 30 {
		path := filepath.Join(t.TempDir(), "region")
		var handles [racers]*mutex.Mutex
		var errs [racers]error
		var wg sync.WaitGroup
		for i := range racers {
			wg.Go(func() { handles[i], errs[i] = mutex.Open(path, mutex.WithLimit(1+i)) })
		}
		wg.Wait()
		winners := 0
		for i, err := range errs {
			if err == nil {
				winners++
				must(t, handles[i].Close())
			} else if !errors.Is(err, mutex.ErrMismatch) {
				t.Fatal(err)
			}
		}
		if winners != 1 {
			t.Fatalf("%d creators had their way", winners)
		}
	}
}

func TestADefaultRegionOfTwoIsSmallAndPrivate(t *testing.T) {
	for _, o := range objects() {
		path := filepath.Join(t.TempDir(), "region")
		for range 3 {
			must(t, o.use(path, false, "a", "b")...)
		}
		var st syscall.Stat_t
		must(t, syscall.Stat(path, &st))
		if st.Blocks*512 > 128<<10 && os.Getpagesize() == 4096 || st.Mode&0o777 != 0o600 {
			t.Errorf("%v occupies %d bytes, with mode %o", o, st.Blocks*512, st.Mode&0o777)
		}
	}
}
