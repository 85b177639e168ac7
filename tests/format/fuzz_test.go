//go:build linux

package format_test

import (
	"encoding/binary"
	"errors"
	"hash/fnv"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
)

const headerSize, checksumAt = 512, 504

// corrupt applies edits of 6 bytes each: which word that is not zero to start
// from, how far to go, which byte of the word there, and its new value. The
// header gets a right checksum, so that its fields are put to the test too.
func corrupt(contents, edits []byte) {
	var live []int
	for at := 0; at+8 <= len(contents); at += 8 {
		if binary.LittleEndian.Uint64(contents[at:]) != 0 {
			live = append(live, at)
		}
	}
	for edit := range slices.Chunk(edits[:len(edits)/6*6], 6) {
		at := live[int(binary.LittleEndian.Uint16(edit))%len(live)] + 8*int(int8(edit[2])>>(edit[3]%8)) + int(edit[4]%8)
		if at >= 0 && at < len(contents) {
			contents[at] = edit[5]
		}
	}
	hash := fnv.New64a()
	hash.Write(contents[:checksumAt])
	binary.LittleEndian.PutUint64(contents[checksumAt:], hash.Sum64())
}

// FuzzRegion damages a used region of either version in place, and uses it again. Only the
// documented errors may come of it: no panic, and no endless loop.
func FuzzRegion(f *testing.F) {
	all := objects()
	random := rand.NewChaCha8([32]byte{1})
	for i := range harness.Size(4, 25, 25) * len(all) {
		edits := make([]byte, 6*(1+i%7))
		random.Read(edits)
		f.Add(uint8(i%(2*len(all))), edits)
	}
	f.Fuzz(func(t *testing.T, which uint8, edits []byte) {
		o, path := all[int(which)%len(all)], filepath.Join(t.TempDir(), "region")
		if int(which)/len(all)%2 == 1 {
			o.version = layout.Version
		}
		for range 3 {
			must(t, o.use(path, true, "one", "two", "three")...)
		}
		contents, err := os.ReadFile(path)
		must(t, err)
		corrupt(contents, edits)
		must(t, os.WriteFile(path, contents, 0o600))

		defer time.AfterFunc(time.Minute, func() { panic(o.String() + " hangs") }).Stop()
		documented := []error{layout.ErrDamaged, layout.ErrForeign, layout.ErrVersion, layout.ErrMismatch}
		for range 2 {
			for _, err := range o.use(path, true, "four", "five", "six", "seven") {
				if !slices.ContainsFunc(documented, func(want error) bool { return errors.Is(err, want) }) {
					t.Errorf("%v: %v", o, err)
				}
			}
		}
	})
}
