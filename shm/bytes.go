package shm

import (
	"encoding/binary"
	"runtime"
	"unsafe"

	"example.com/ctssnode/internal/crc"
)

// WordsFor returns how many words hold n bytes.
func WordsFor(n int) int { return (n + WordSize - 1) / WordSize }

// CopyIn copies src to the start of dst at the speed of memory. The copy is
// neither atomic nor ordered, so no one else may be using dst, and a later
// store must publish it.
func CopyIn(dst []Word, src []byte) {
	to := bytesOf(dst)[:len(src)]
	if hooked {
		half := len(src) / 2
		copyStep(dst[:WordsFor(len(to))], true)
		copy(to, src[:half])
		copyStep(dst[:WordsFor(len(to))], true)
		to, src = to[half:], src[half:]
	}
	copy(to, src)
}

// CopyInAndSum is [CopyIn], and returns the CRC-32C of src.
func CopyInAndSum(dst []Word, src []byte) uint32 {
	if hooked {
		CopyIn(dst, src)
		return crc.Sum(src)
	}
	return crc.Copy(bytesOf(dst), src)
}

// CopyOut appends the first n bytes of src to dst at the speed of memory. No
// one may be writing src: on arm64 a later Load cannot validate this copy.
func CopyOut(dst []byte, src []Word, n int) []byte {
	from := bytesOf(src)[:n]
	if hooked {
		copyStep(src[:WordsFor(n)], false)
		dst = append(dst, from[:n/2]...)
		from = from[n/2:]
		copyStep(src[:WordsFor(n)], false)
	}
	return append(dst, from...)
}

// LoadBytes appends the first n bytes of src to dst a word at a time. A later
// Load can tell whether a writer got in the way.
func LoadBytes(dst []byte, src []Word, n int) []byte {
	for i := range WordsFor(n) {
		var word [WordSize]byte
		binary.NativeEndian.PutUint64(word[:], src[i].Load())
		dst = append(dst, word[:min(WordSize, n-i*WordSize)]...)
	}
	return dst
}

// Glimpse is a faster [LoadBytes]. On amd64, which keeps loads in their order, it is a
// plain copy, and a later Load can still tell whether a writer got in the way.
func Glimpse(dst []byte, src []Word, n int) []byte {
	if hooked || runtime.GOARCH != "amd64" {
		return LoadBytes(dst, src, n)
	}
	return append(dst, bytesOf(src)[:n]...)
}

func bytesOf(w []Word) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(w))), len(w)*WordSize)
}

func wordsOf(b []byte) []Word {
	return unsafe.Slice((*Word)(unsafe.Pointer(unsafe.SliceData(b))), len(b)/WordSize)
}
