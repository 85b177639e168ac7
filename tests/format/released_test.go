//go:build linux

package format_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/ctss"
	"example.com/ctssnode/internal/verify/traits"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
)

var addSamples = flag.Bool("add-samples", false, "store a sample of each object that has none in this format version")

// testdata has a folder for each format version, with a region of each kind and
// algorithm as that version stored it. A sample is never changed or removed.
func TestReleasedRegionsOpenWhole(t *testing.T) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("the samples are little-endian")
	}
	byName := map[string]object{}
	for _, o := range objects() {
		sample := fmt.Sprintf("testdata/v%d/%v.gz", layout.Version2, o)
		byName[filepath.Base(sample)] = o
		if _, err := os.Stat(sample); err != nil && *addSamples {
			storeSample(t, o, sample)
		} else if err != nil {
			t.Errorf("%v; run this test alone with -add-samples", err)
		}
	}
	for _, release := range harness.Releases() {
		for kind := range sampleContents {
			if found, _ := filepath.Glob(fmt.Sprintf("testdata/v%d/%s-*.gz", release.Format, kind)); found == nil {
				t.Errorf("there is no sample of a %s as release %s stored it", kind, release.Commit)
			}
		}
	}
	samples, err := filepath.Glob("testdata/v*/*.gz")
	must(t, err)
	for _, sample := range samples {
		t.Run(sample, func(t *testing.T) {
			o, known := byName[filepath.Base(sample)]
			if !known {
				t.Fatal("a released algorithm is gone")
			}
			path := unpack(t, sample)
			if got, want := contents(t, o, path), sampleContents[o.kind]; got != want {
				t.Errorf("it holds %s, want %s", got, want)
			}
			must(t, o.use(path, false, "new", "newer")...)
			region, err := layout.Observe(path)
			must(t, err)
			defer region.Close()
			if want := filepath.Base(filepath.Dir(sample)); fmt.Sprint("v", region.Version) != want {
				t.Errorf("it has version %d after use", region.Version)
			}
		})
	}
}

// Version 3 is only for locks whose permits were changed. The samples were created with the
// permits 2,5,7, in versions 1 and 2, and then given others and paused.
func TestChangedLocksOpenWhole(t *testing.T) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("the samples are little-endian")
	}
	for _, version := range []int{layout.Version, layout.Version2} {
		sample, first := fmt.Sprintf("testdata/changed/lock-v%d.gz", version), mutex.WithPermits(2, 5, 7)
		if _, err := os.Stat(sample); err != nil && *addSamples {
			path := filepath.Join(t.TempDir(), "region")
			m, err := mutex.Open(path, first, mutex.WithTransientSlot(), func(o *layout.Options) { o.Version = version })
			must(t, err, m.Close(), mutex.Resize(path, mutex.WithPermitNames("5", "5", "left", "8")), mutex.SetPaused(path, true))
			pack(t, path, sample)
		}
		path := unpack(t, sample)
		if _, err := mutex.TryAcquire(path, first); err != mutex.ErrBusy {
			t.Fatalf("%s is paused, and a try gave %v", sample, err)
		}
		must(t, mutex.SetPaused(path, false))
		h, err := mutex.TryAcquireExclusive(path, first)
		must(t, err)
		if names, err := h.PermitNames(); fmt.Sprint(names) != "[5 5 8 left]" {
			t.Errorf("%s has %v, %v", sample, names, err)
		}
		must(t, h.Release())
	}
}

var sampleContents = map[layout.Kind]string{
	layout.Lock:     "limit 3, abandoned true",
	layout.Register: "value 20",
	layout.CTSS:     "[{2 value 18} {0 value 19} {1 value 20}]",
}

func contents(t *testing.T, o object, path string) string {
	switch o.kind {
	case layout.Lock:
		m, err := mutex.Open(path)
		must(t, err)
		defer m.Close()
		if free, err := m.TryLockWeighted(m.Limit()); !free {
			t.Fatal("it is not free", err)
		}
		return fmt.Sprintf("limit %d, abandoned %v", m.Limit(), m.Abandoned())
	case layout.Register:
		if reader, err := mrmw.OpenReader(path); !errors.Is(err, mrmw.ErrNeedsSlot) {
			must(t, err)
			defer reader.Close()
			if value, err := reader.Read(nil); string(value) != sampleContents[o.kind] {
				t.Errorf("a reader without a slot got %q, %v", value, err)
			}
		}
		r, err := mrmw.Open(path)
		must(t, err)
		defer r.Close()
		value, err := r.Read(nil)
		must(t, err)
		return string(value)
	}
	h, err := ctss.Open(path)
	must(t, err)
	defer h.Close()
	entries, err := h.Scan()
	must(t, err)
	var pairs []string
	for _, e := range entries {
		pairs = append(pairs, fmt.Sprintf("{%d %s}", e.Slot, e.Value))
	}
	return fmt.Sprint(pairs)
}

func unpack(t *testing.T, sample string) string {
	packed, err := os.ReadFile(sample)
	must(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	region, err := io.ReadAll(reader)
	path := filepath.Join(t.TempDir(), "region")
	must(t, err, os.WriteFile(path, region, 0o600))
	return path
}

// storeSample copies a region with the default sizes while it is in use.
func storeSample(t *testing.T, o object, sample string) {
	os.Args = []string{"sample"} // which the slots record
	path := filepath.Join(t.TempDir(), "region")
	if o.kind == layout.Lock {
		m, err := mutex.Open(path, mutex.WithAlgorithm(o.algorithm), mutex.WithLimit(3))
		must(t, err)
		defer m.Close()
		must(t, o.use(path, false, "", "")...)
		must(t, m.LockWeighted(t.Context(), 3))
	} else {
		var handles [3]handle
		for i := range handles {
			h, err := o.open(path, false)
			must(t, err)
			defer h.Close()
			handles[i] = h
		}
		for n := 1; n <= 20; n++ {
			i := (n + 2) % 3
			if traits.SingleWriter(o.algorithm) {
				i = 0
			}
			must(t, handles[i].exercise(fmt.Sprint("value ", n)))
		}
	}
	pack(t, path, sample)
}

func pack(t *testing.T, path, sample string) {
	region, err := os.ReadFile(path)
	must(t, err)
	var packed bytes.Buffer
	writer, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	writer.Write(region)
	must(t, writer.Close(), os.MkdirAll(filepath.Dir(sample), 0o755), os.WriteFile(sample, packed.Bytes(), 0o644))
}
