//go:build ctsshook

package explore

import "example.com/ctssnode/shm"

// A disk holds the one file of a world, whatever its path.
type disk struct {
	exists bool
	size   int64
	words  []shm.Word
	backed []bool // for each word, whether it has storage
	used   []span // of words, to clear for the next run
	mapped bool
}

// A span is the numbers from one up to another.
type span struct{ from, to int64 }

func only(n int) span { return span{int64(n), int64(n) + 1} }

// wordsOf returns the words in which a range of bytes lies.
func wordsOf(offset, length int64) span {
	return span{offset / shm.WordSize, int64(shm.WordsFor(int(offset + length)))}
}

// theDisk serves one run after another, since a file can be large but is sparse.
var theDisk disk

func blankDisk() *disk {
	d := &theDisk
	for _, s := range d.used {
		clear(d.words[s.from:s.to])
		clear(d.backed[s.from:s.to])
	}
	*d = disk{words: d.words, backed: d.backed, used: d.used[:0]}
	return d
}

// cover makes room for a number of bytes, and reports whether it could.
func (d *disk) cover(bytes int64) bool {
	n := shm.WordsFor(int(bytes))
	if n <= len(d.words) {
		return true
	} else if d.mapped {
		return false
	}
	words, backed := make([]shm.Word, n), make([]bool, n)
	for _, s := range d.used {
		copy(words[s.from:], d.words[s.from:s.to])
		copy(backed[s.from:], d.backed[s.from:s.to])
	}
	d.words, d.backed = words, backed
	return true
}

// back gives storage to a range of bytes and returns them, or nil if they lie
// beyond the mapping.
func (d *disk) back(offset, length int64) []byte {
	if !d.cover(offset + length) {
		return nil
	}
	s := wordsOf(offset, length)
	for i := s.from; i < s.to; i++ {
		d.backed[i] = true
	}
	d.used, d.size = append(d.used, s), max(d.size, offset+length)
	return shm.Bytes(d.words)[offset:][:length]
}
