//go:build ctsshook

package explore

import (
	"encoding/binary"
	"slices"

	"example.com/ctssnode/shm"
)

const mostProcesses = 4

// A state is all that can make a difference to the rest of a run, or to its judge.
type state struct {
	memory, kernel, times name
	histories             [mostProcesses]history
}

// A name stands for a value in a table. Equal names mean equal values: nothing is
// hashed away.
type name uint32

type table[T comparable] struct {
	names  map[T]name
	values []T
}

func (t *table[T]) name(value T) name {
	n, known := t.names[value]
	if !known {
		if t.names == nil {
			t.names = map[T]name{}
		}
		n = name(len(t.values))
		t.names[value], t.values = n, append(t.values, value)
	}
	return n
}

// A text is a value that is described by a row of numbers.
type text []byte

func (t text) with(numbers ...uint64) text {
	for _, n := range numbers {
		t = binary.AppendUvarint(t, n)
	}
	return t
}

// in returns the text's name. It copies only a text that is new.
func (t text) in(texts *table[string]) name {
	if n, known := texts.names[string(t)]; known {
		return n
	}
	return texts.name(string(t))
}

// A namer names the shared parts of states.
type namer struct {
	memories, kernels table[string]
	times             table[times]
	first             []shm.Word // the file as the run began
	pokes             map[poke]name
	scratch           text
}

// The times are the checkers' view of real time: the order of all ticks so far, but
// for the order within a row of beginnings or of endings.
type times struct {
	earlier name
	moment  moment         // of the last row
	counts  [noAgent]uint8 // of its ticks, by agent
}

func (n *namer) nameTimes(before name, a agent, m moment) name {
	row := n.times.values[before]
	if m != row.moment || m == instant {
		row = times{earlier: before, moment: m}
	}
	row.counts[a]++
	return n.times.name(row)
}

// nameMemory describes where the file has storage, and which words have changed.
func (n *namer) nameMemory(d *disk) name {
	bounds := make([]int64, 0, 64)
	for _, s := range d.used {
		bounds = append(bounds, s.from, s.to)
	}
	slices.Sort(bounds)
	bounds = slices.Compact(bounds)
	t, backed := n.scratch[:0].with(uint64(d.size)), false
	for b, from := range bounds {
		if now := b+1 < len(bounds) && d.backed[from]; now != backed {
			t, backed = t.with(uint64(from), 0), now
		}
		for i := from; backed && i < bounds[b+1]; i++ {
			if change := d.words[i].Peek() ^ n.first[i].Peek(); change != 0 {
				t = t.with(uint64(i), change)
			}
		}
	}
	n.scratch = t
	return t.in(&n.memories)
}

// A poke is a change to one word of a memory.
type poke struct {
	memory, at uint32
	value      uint64
}

// namePoked is a quicker nameMemory, after a change to one word.
func (n *namer) namePoked(before name, d *disk, at int64) name {
	p := poke{uint32(before), uint32(at), d.words[at].Peek()}
	after, known := n.pokes[p]
	if !known {
		after = n.nameMemory(d)
		n.pokes[p] = after
	}
	return after
}

// nameKernel describes all of the processes but their histories, and the byte locks.
func (n *namer) nameKernel(w *World) name {
	t := n.scratch[:0]
	for _, p := range w.processes {
		var earlier uint64 // of the waits that can time out
		for _, other := range w.processes {
			earlier += bit(p.timed() && other.timed() && other.since < p.since)
		}
		t = t.with(uint64(p.Life), bit(p.dead), bit(p.frozen), bit(p.until != nil), bit(p.futex != nil && p.woken), earlier,
			uint64(p.opened), bit(p.copying != copying{}), uint64(len(p.undrained)), uint64(len(p.buffer)))
		for _, b := range p.buffer {
			t = t.with(uint64(w.index(b.word)), b.value)
		}
		if p.until != nil || p.then != nil {
			t = p.waitsIn.describe(t)
		}
	}
	for _, f := range w.files {
		t = t.with(uint64(slices.Index(w.processes, f.owner)+1), uint64(f.number), uint64(len(f.locks)))
		for _, s := range f.locks {
			t = t.with(uint64(s.from), uint64(s.to))
		}
	}
	n.scratch = t
	return t.in(&n.kernels)
}
