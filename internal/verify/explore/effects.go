//go:build ctsshook

package explore

import "example.com/ctssnode/shm"

// The effects of a move are all that [All] knows of it. So each part of the stand-in
// machine reports what it touches, before it changes that, and what it lets the
// running process learn.
type effects struct {
	touched  []access
	revealed text
	ticks    []moment
	undo     []cell // the words that were about to change, in this move and all before it
}

type cell struct {
	at     int64
	value  uint64
	backed bool
}

// An access is a use of some numbered parts of the world.
type access struct {
	mode  mode
	space space
	span
}

type mode = bool

const read, write mode = false, true

type space uint8

const (
	memory  space = iota // words of the file, with their storage
	size                 // of the file
	locks                // on bytes of the file
	opening              // the order in which descriptions were opened
	buffers              // by process; a write is a Post
	timers               // the order of the waits that can time out
	clock                // a read is a beginning, and a write is an ending
)

// conflicts reports whether the order of two accesses can matter.
func (a access) conflicts(b access) bool {
	if a.space == clock && b.space == clock {
		return a.mode != b.mode
	}
	return a.space == b.space && (a.mode == write || b.mode == write) && a.from < b.to && b.from < a.to
}

// A moment is a kind of time. The checkers ask whether one operation ended before
// another began, but never which of two began first or ended first.
type moment = byte

const (
	beginning moment = 1 << iota
	ending
	instant = beginning | ending // any other time, which is ordered against all
)

func (w *World) tick(m moment) int64 {
	if e := w.effects; e != nil {
		e.ticks = append(e.ticks, m)
		w.touch(m != beginning, clock, span{})
		w.touch(m == ending, clock, span{})
	}
	w.clock++
	return w.clock
}

func (w *World) touch(m mode, s space, part span) {
	e := w.effects
	if e == nil {
		return
	}
	e.touched = append(e.touched, access{m, s, part})
	for i := part.from; s == memory && m == write && i < min(part.to, int64(len(w.disk.words))); i++ {
		e.undo = append(e.undo, cell{i, w.disk.words[i].Peek(), w.disk.backed[i]})
	}
}

func (w *World) touchWord(m mode, word *shm.Word) {
	if at := w.index(word); at != nowhere {
		w.touch(m, memory, span{at, at + 1})
	}
}

func (w *World) reveal(values ...uint64) {
	if w.effects != nil {
		w.effects.revealed = w.effects.revealed.with(values...)
	}
}

func (w *World) revealWords(words []shm.Word) {
	if w.effects != nil {
		w.effects.revealed = append(w.effects.revealed, shm.Bytes(words)...)
	}
}

// forget prepares for the next move.
func (e *effects) forget() {
	e.touched, e.revealed, e.ticks = e.touched[:0], e.revealed[:0], e.ticks[:0]
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}
