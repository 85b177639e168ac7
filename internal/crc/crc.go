// Package crc computes the checksum of values, CRC-32C, and can do so while it copies them.
//
// Summing a large value takes longer than copying it, and the one waits for arithmetic
// while the other waits for memory. So one loop that does both costs little more than the
// copy alone. Taking turns block by block, with hash/crc32 and copy, gains only half of that.
package crc

import "hash/crc32"

// Sum returns the CRC-32C of p.
func Sum(p []byte) uint32 { return crc32.Update(0, table(), p) }

// Copy copies src to the start of dst, which must have room and not overlap it, and
// returns the CRC-32C of src.
func Copy(dst, src []byte) uint32 {
	if len(src) >= block {
		return copyBlocks(dst[:len(src)], src)
	}
	copy(dst[:len(src)], src)
	return crc32.Update(0, table(), src)
}

func copyBlocks(dst, src []byte) (sum uint32) {
	for ; len(src) >= block; dst, src = dst[block:], src[block:] {
		sum = copyBlock((*[block]byte)(dst), (*[block]byte)(src), sum, min(len(src)-block, block))
	}
	return copyThenSum(dst, src, sum)
}

// A block has four stripes that can be summed side by side.
// A stripe is no whole number of pages, or the four would compete for the same cache sets.
const (
	stripe = 15 << 10
	block  = 4 * stripe
)

// copyThenSum returns the checksum of src after bytes whose checksum was sum.
func copyThenSum(dst, src []byte, sum uint32) uint32 {
	copy(dst, src)
	return crc32.Update(sum, table(), src)
}

// table makes the table at its first use, since a lock needs none.
func table() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) }
