package crc

import (
	"bytes"
	"hash/crc32"
	"math/rand/v2"
	"testing"
)

func TestCopyAgreesWithTheStandardLibrary(t *testing.T) {
	random, table := rand.New(rand.NewPCG(1, 2)), crc32.MakeTable(crc32.Castagnoli)
	source := make([]byte, 4*block)
	rand.NewChaCha8([32]byte{}).Read(source)
	lengths := []int{0, 1, stripe, block - 1, block, block + 1, 2 * block, 3*block + 7}
	for range 100 {
		lengths = append(lengths, random.IntN(3*block))
	}
	for _, n := range lengths {
		src, at := source[random.IntN(64):][:n], random.IntN(64)
		got, want := make([]byte, at+n+64), make([]byte, at+n+64)
		copy(want[at:], src)
		if sum, right := Copy(got[at:], src), crc32.Checksum(src, table); sum != right || Sum(src) != right {
			t.Fatalf("%d bytes: Copy gave %08x and Sum %08x, want %08x", n, sum, Sum(src), right)
		}
		if !bytes.Equal(got, want) {
			t.Fatalf("%d bytes: the copy differs, or reaches too far", n)
		}
	}
}
