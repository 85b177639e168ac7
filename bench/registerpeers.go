//go:build linux

package main

import (
	"context"
	"encoding/binary"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/shm"
)

const (
	flocked = "flock, pread, pwrite"
	renamed = "write, then rename"
	seqlock = "seqlock"
)

// A register holds values of one size.
type register interface {
	write(value []byte)
	read(into []byte)
	// await reads a value that begins differently from the one in into.
	await(into []byte)
}

func openRegister(peer, path string, size int) (r register) {
	check(os.MkdirAll(path, 0o700))
	path += "/value"
	switch peer {
	case flocked:
		r = &flockedFile{fd: must(syscall.Open(path, syscall.O_RDWR|syscall.O_CREAT, 0o600)), notice: notice{path: path}}
	case renamed:
		r = &renamedFile{notice{path: path}}
	case slotless:
		r = openReadOnly(path, size)
	case seqlock:
		memory := mapFile(path, 64+size)
		r = sequenced{(*atomic.Uint64)(unsafe.Pointer(&memory[0])), memory[64:]}
	default:
		r = ourRegister{must(mrmw.Open(path, mrmw.WithMaxValue(size)))}
	}
	r.write(make([]byte, size))
	return r
}

// The first word of a value is when it was written, or one of these.
const untimed, lastValue = 0, -1

func timeOf(value []byte) time.Duration { return time.Duration(binary.NativeEndian.Uint64(value)) }

func setTime(value []byte, at time.Duration) []byte {
	binary.NativeEndian.PutUint64(value, uint64(at))
	return value
}

func registerJob(job string, r register, size int) func(window) tally {
	value := make([]byte, size)
	for i := 8; i < size; i++ {
		value[i] = byte(i)
	}
	return func(w window) (t tally) {
		switch job {
		case "announce":
			for ; shm.Now() < w.end; time.Sleep(4 * time.Millisecond) {
				r.write(setTime(value, shm.Now()))
			}
			r.write(setTime(value, lastValue))
		case "await":
			for r.read(value); timeOf(value) != lastValue; {
				if r.await(value); timeOf(value) > untimed {
					t.add(max(shm.Now()-timeOf(value), 0))
				}
			}
		case "timed read":
			for began := shm.Now(); began < w.end; {
				r.read(value)
				ended := shm.Now()
				t.add(ended - began)
				began = ended
			}
		default:
			operation, batch := r.read, 1+1<<14/size
			if job == "write" {
				operation = r.write
			}
			for ; shm.Now() < w.end; t.Count += int64(batch) {
				for range batch {
					operation(value)
				}
			}
		}
		return t
	}
}

type ourRegister struct{ *mrmw.Register }

func (r ourRegister) write(value []byte) { check(r.Write(value)) }
func (r ourRegister) read(into []byte)   { must(r.Read(into[:0])) }
func (r ourRegister) await(into []byte)  { copy(into, must(r.Wait(context.Background(), into))) }

// A notice waits for a file to change, with inotify.
type notice struct {
	path   string
	events int
}

func (n *notice) until(event uint32, read func([]byte), into []byte) {
	old := timeOf(into)
	if n.events == 0 {
		n.events = must(syscall.InotifyInit())
		must(syscall.InotifyAddWatch(n.events, filepath.Dir(n.path), event))
		read(into)
	}
	for ; timeOf(into) == old; read(into) {
		var events [1024]byte
		must(syscall.Read(n.events, events[:]))
	}
}

type flockedFile struct {
	fd int
	notice
}

func (f *flockedFile) write(value []byte) {
	check(syscall.Flock(f.fd, syscall.LOCK_EX))
	must(syscall.Pwrite(f.fd, value, 0))
	check(syscall.Flock(f.fd, syscall.LOCK_UN))
}

func (f *flockedFile) read(into []byte) {
	check(syscall.Flock(f.fd, syscall.LOCK_SH))
	must(syscall.Pread(f.fd, into, 0))
	check(syscall.Flock(f.fd, syscall.LOCK_UN))
}

func (f *flockedFile) await(into []byte) { f.until(syscall.IN_MODIFY, f.read, into) }

type renamedFile struct{ notice }

func (f *renamedFile) write(value []byte) {
	fd := must(syscall.Open(f.path+".new", syscall.O_WRONLY|syscall.O_CREAT, 0o600))
	must(syscall.Write(fd, value))
	check(syscall.Close(fd))
	check(syscall.Rename(f.path+".new", f.path))
}

func (f *renamedFile) read(into []byte) {
	fd := must(syscall.Open(f.path, syscall.O_RDONLY, 0))
	must(syscall.Read(fd, into))
	check(syscall.Close(fd))
}

func (f *renamedFile) await(into []byte) { f.until(syscall.IN_MOVED_TO, f.read, into) }

// sequenced is a seqlock, the limit for speed. It has one writer, whose death
// wedges it, and it is right on amd64 only. Its reader waits by spinning.
type sequenced struct {
	sequence *atomic.Uint64
	value    []byte
}

func (s sequenced) write(value []byte) {
	s.sequence.Add(1)
	copy(s.value, value)
	s.sequence.Add(1)
}

func (s sequenced) read(into []byte) {
	for {
		if before := s.sequence.Load(); before%2 == 0 {
			if copy(into, s.value); s.sequence.Load() == before {
				return
			}
		}
	}
}

func (s sequenced) await(into []byte) {
	for old := timeOf(into); timeOf(into) == old; {
		for seen := s.sequence.Load(); timeOf(s.value) == old && s.sequence.Load() == seen; {
		}
		s.read(into)
	}
}
