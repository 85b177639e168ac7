package crc

import (
	"hash/crc32"
	"sync"
)

// A CRC is the remainder of the bytes, taken as a polynomial over GF(2), with its bits
// inverted at the start and the end. The remainder of A followed by B is that of A times
// x to the number of bits in B, plus that of B. So stripes can be summed apart and joined.

// A polynomial is a remainder. Its highest bit is the coefficient of x⁰.
type polynomial uint32

const one, x polynomial = 1 << 31, 1 << 30

func (a polynomial) times(b polynomial) (product polynomial) {
	for ; a != 0; a <<= 1 {
		product ^= b & -(a >> 31)
		b = b>>1 ^ crc32.Castagnoli&-(b&1)
	}
	return product
}

// xTo returns xⁿ.
func xTo(n int) polynomial {
	power := one
	for square := x; n > 0; n, square = n>>1, square.times(square) {
		if n&1 != 0 {
			power = power.times(square)
		}
	}
	return power
}

// factors move a remainder forward, past bytes that follow it.
type factors struct {
	stripe polynomial
	line   [2]uint64 // past 64 bytes, for the two halves of a vector
}

// usable returns nil if the processor lacks the instructions.
var usable = sync.OnceValue(func() *factors {
	const pclmulqdq, sse42 = 1 << 1, 1 << 20
	if features()&(pclmulqdq|sse42) != pclmulqdq|sse42 {
		return nil
	}
	// The first half lies 64 bits further back than the second. A carry-less product of a
	// half and 32 bits, read as a vector, is 33 bits ahead already.
	const line = 8 * 64
	return &factors{stripe: xTo(8 * stripe), line: [2]uint64{uint64(xTo(line + 64 - 33)), uint64(xTo(line - 33))}}
})

func copyBlock(dst, src *[block]byte, sum uint32, ahead int) uint32 {
	f := usable()
	if f == nil {
		return copyThenSum(dst[:], src[:], sum)
	}
	var remainders [4]polynomial
	copyStripes(dst, src, &f.line, &remainders, ahead)
	all := ^polynomial(sum)
	for _, remainder := range remainders {
		all = all.times(f.stripe) ^ remainder
	}
	return uint32(^all)
}

// copyStripes copies a block, and finds the remainder of each stripe. Meanwhile it brings
// the block that starts ahead bytes further on into the cache.
//
//go:noescape
func copyStripes(dst, src *[block]byte, line *[2]uint64, remainders *[4]polynomial, ahead int)

// features returns ECX of CPUID's leaf 1. Package x/sys/cpu would ask at the start of every
// program, and in a virtual machine each question is a trap.
func features() uint32
