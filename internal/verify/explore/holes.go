//go:build ctsshook

package explore

import "example.com/ctssnode/shm"

// Punch takes the storage from every word of a range, as if each were a page.
func (f *file) Punch(offset, length int64) error {
	f.syscall(call{verb: punches, at: offset, length: length})
	d, from, to := f.world.disk, offset/shm.WordSize, (offset+length)/shm.WordSize
	f.world.touch(write, memory, span{from, to})
	d.used = append(d.used, span{from, to})
	clear(d.words[from:to])
	clear(d.backed[from:to])
	return nil
}

func (f *file) Refill(offset, length int64) error {
	f.syscall(call{verb: refills, at: offset, length: length})
	if f.world.back(offset, length) == nil {
		return errBeyondMapping
	}
	return nil
}
