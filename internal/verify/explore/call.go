//go:build ctsshook

package explore

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"example.com/ctssnode/shm"
)

// A call is what a process asks of the world, in terms that hold in any run.
type call struct {
	verb       verb
	file       int   // by its number
	at, length int64 // in words for an access or a futex, and else in bytes
	value      uint64
	data       string
}

func (c *call) describe(t text) text {
	t = t.with(uint64(len(c.verb)), uint64(len(c.data)), uint64(c.file), uint64(c.at), uint64(c.length), c.value)
	return append(append(t, c.verb...), c.data...)
}

// A verb is a kind of call, as a trace names it.
type verb string

const (
	resumes verb = "" // at its start, or after a wait
	chooses verb = "chooses"
	pauses  verb = "pauses"
	awaits  verb = "awaits the scenario"
	exits   verb = "exits"

	loads     verb = "loads"
	stores    verb = "stores"
	posts     verb = "posts"
	spins     verb = "spins"
	copiesIn  verb = "copies in"
	copiesOut verb = "copies out"

	opens        verb = "opens"
	reads        verb = "reads"
	writes       verb = "writes"
	measures     verb = "asks for the size"
	reserves     verb = "reserves"
	mapsFile     verb = "maps"
	syncs        verb = "syncs"
	punches      verb = "punches a hole"
	refills      verb = "fills a hole"
	triesLock    verb = "tries a byte lock"
	unlocks      verb = "frees a byte lock"
	findsLock    verb = "looks for a byte lock"
	closes       verb = "closes"
	naps         verb = "polls"
	dozes        verb = "waits briefly"
	sleeps       verb = "sleeps"
	awaitsUnlock verb = "waits for a byte lock"
	wakes        verb = "wakes"
)

// fences reports whether the call drains the process's own store buffer.
func (v verb) fences() bool { return v != loads && v != posts && v != spins && v != chooses }

// settles reports whether the call outlasts every store buffer.
func (v verb) settles() bool { return v == naps || v == dozes || v == sleeps }

// onlyLooks reports whether the call leaves no trace.
func (v verb) onlyLooks() bool {
	return slices.Contains([]verb{chooses, loads, spins, copiesOut, reads, measures, mapsFile, syncs, findsLock, dozes}, v)
}

// repeat makes a call again, for a process that has no code of its own.
func (p *Process) repeat(c *call, contextOf func(*Process) context.Context) {
	w, m := p.world, machine{p.world}
	var f *file
	if c.file != 0 {
		f = w.files[slices.IndexFunc(w.files, func(f *file) bool { return f.owner == p && f.number == c.file })]
	}
	word := func() *shm.Word {
		if c.at == nowhere {
			return new(shm.Word)
		}
		return &w.disk.words[c.at]
	}
	switch c.verb { // what a call returns is among its effects
	case resumes:
		p.endWait()
	case chooses, mapsFile, syncs:
	case pauses:
		p.Pause()
	case exits:
		p.retire()
	case loads:
		m.Load(word())
	case stores:
		m.Store(word(), c.value)
	case posts:
		m.Post(word(), c.value)
	case spins:
		(&file{world: w}).Spin(word(), c.value, 0)
	case copiesIn, copiesOut:
		m.Copy(w.disk.words[c.at:][:c.length], c.verb == copiesIn)
	case opens:
		_, _ = w.open("", shm.Access{})
	case reads:
		_, _ = f.ReadAt(make([]byte, c.length), c.at)
	case writes:
		_, _ = f.WriteAt([]byte(c.data), c.at)
	case measures:
		_, _ = f.Size()
	case reserves:
		_ = f.Reserve(c.at, c.length)
	case punches:
		_ = f.Punch(c.at, c.length)
	case refills:
		_ = f.Refill(c.at, c.length)
	case triesLock:
		_, _ = f.TryLock(c.at, c.length)
	case unlocks:
		_ = f.Unlock(c.at, c.length)
	case findsLock:
		_, _, _ = f.FindLock(c.at, c.length)
	case closes:
		_ = f.Close()
	case naps:
		f.Nap(word(), c.value, 0)
	case dozes:
		f.Doze(word(), 0)
	case sleeps:
		f.Sleep(contextOf(p), word(), unpack(c.data), 0)
	case awaitsUnlock:
		_ = f.AwaitUnlock(contextOf(p), c.at)
	case wakes:
		f.Wake(word())
	default:
		w.Fail(fmt.Errorf("explore: All cannot repeat a call that %s", c.verb))
	}
}

func pack(offsets []int64) string {
	data, _ := binary.Append(nil, binary.NativeEndian, offsets)
	return string(data)
}

func unpack(data string) []int64 {
	offsets := make([]int64, len(data)/8)
	_, _ = binary.Decode([]byte(data), binary.NativeEndian, offsets)
	return offsets
}
