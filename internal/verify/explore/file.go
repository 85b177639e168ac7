//go:build ctsshook

package explore

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"

	"example.com/ctssnode/shm"
)

// A file is an open file description of the stand-in kernel.
type file struct {
	world  *World
	owner  *Process // or nil, outside the processes
	number int      // among those that its owner opened
	locks  []span
}

var errBeyondMapping = errors.New("explore: storage beyond the mapping")

// syscall is one step, and a fence.
func (f *file) syscall(c call) *Process {
	p := f.world.running
	if c.file = f.number; p != nil {
		p.step(c, shm.Syscall, nil)
		p.drain(len(p.buffer))
		f.world.log(p, string(c.verb))
	}
	return p
}

func (w *World) open(_ string, how shm.Access) (shm.File, error) {
	f := &file{world: w}
	if f.owner = f.syscall(call{verb: opens}); f.owner != nil {
		f.owner.opened++
		f.number = f.owner.opened
	}
	w.touch(write, opening, only(0))
	if w.disk.exists = w.disk.exists || how.Create; !w.disk.exists {
		return nil, fs.ErrNotExist
	}
	w.files = append(w.files, f)
	return f, nil
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	f.syscall(call{verb: reads, at: offset, length: int64(len(p))})
	d := f.world.disk
	n := copy(p, shm.Bytes(d.words)[min(offset, d.size):d.size])
	f.world.touch(read, size, only(0))
	if f.world.reveal(uint64(n)); n > 0 {
		s := wordsOf(offset, int64(n))
		f.world.touch(read, memory, s)
		f.world.revealWords(d.words[s.from:s.to])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (f *file) WriteAt(p []byte, offset int64) (int, error) {
	f.syscall(call{verb: writes, at: offset, data: string(p)})
	if n := copy(f.world.back(offset, int64(len(p))), p); n < len(p) {
		return n, errBeyondMapping
	}
	return len(p), nil
}

func (f *file) Size() (int64, error) {
	f.syscall(call{verb: measures})
	f.world.touch(read, size, only(0))
	f.world.reveal(uint64(f.world.disk.size))
	return f.world.disk.size, nil
}

// back is [disk.back] as a part of a move.
func (w *World) back(offset, length int64) []byte {
	w.touch(offset+length > w.disk.size, size, only(0))
	w.touch(write, memory, wordsOf(offset, length))
	return w.disk.back(offset, length)
}

// Reserve takes every liberty that the interface allows it.
func (f *file) Reserve(offset, length int64) error {
	f.syscall(call{verb: reserves, at: offset, length: length})
	bytes := f.world.back(offset, length)
	if bytes == nil {
		return errBeyondMapping
	}
	bytes[length-1] = 0
	return nil
}

func (f *file) Map(length int64) ([]shm.Word, error) {
	f.syscall(call{verb: mapsFile})
	d := f.world.disk
	if !d.cover(length) {
		return nil, errBeyondMapping
	}
	d.mapped = true
	n := length / shm.WordSize
	return d.words[:n:n], nil
}

func (f *file) Volatile() bool { return !f.world.OnDisk }

func (f *file) Place() uint64 { return 1 }

func (f *file) Sync() error {
	f.syscall(call{verb: syncs})
	return nil
}

func (f *file) TryLock(offset, length int64) (bool, error) {
	f.syscall(call{verb: triesLock, at: offset, length: length})
	_, taken := f.othersLock(offset, length)
	if f.world.reveal(bit(taken)); !taken {
		f.world.touch(write, locks, span{offset, offset + length})
		f.locks = append(f.locks, span{offset, offset + length})
	}
	return !taken, nil
}

func (f *file) Unlock(offset, length int64) error {
	f.syscall(call{verb: unlocks, at: offset, length: length})
	f.world.touch(write, locks, span{offset, offset + length})
	var kept []span
	for _, s := range f.locks {
		for _, part := range []span{{s.from, min(s.to, offset)}, {max(s.from, offset+length), s.to}} {
			if part.from < part.to {
				kept = append(kept, part)
			}
		}
	}
	f.locks = kept
	return nil
}

func (f *file) FindLock(offset, length int64) (int64, bool, error) {
	f.syscall(call{verb: findsLock, at: offset, length: length})
	at, found := f.othersLock(offset, length)
	f.world.reveal(uint64(at), bit(found))
	return at, found, nil
}

func (f *file) othersLock(offset, length int64) (at int64, found bool) {
	f.world.touch(read, locks, span{offset, offset + length})
	for _, other := range f.world.files {
		for _, s := range other.locks {
			if other != f && s.from < offset+length && offset < s.to {
				return max(s.from, offset), true
			}
		}
	}
	return offset, false
}

func (f *file) Dup() (*os.File, error) { return nil, errors.ErrUnsupported }

func (f *file) Close() error {
	f.syscall(call{verb: closes})
	f.world.close(func(other *file) bool { return other == f })
	return nil
}

func (w *World) close(doomed func(*file) bool) {
	for _, f := range w.files {
		for i := 0; doomed(f) && i < len(f.locks); i++ {
			w.touch(write, locks, f.locks[i])
		}
	}
	w.files = slices.DeleteFunc(w.files, doomed)
}
