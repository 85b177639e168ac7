//go:build ctsshook

package explore

import (
	"fmt"
	"slices"
	"time"

	"example.com/ctssnode/shm"
)

// machine is the memory: total store order, in which only a Post is buffered.
// It stays in its process's queue, where that process's own loads find it, until
// the scheduler drains it or the process stores, copies, calls the kernel or ends.
type machine struct{ *World }

type posted struct {
	word  *shm.Word
	value uint64
}

// copying is a copy of which one half is made.
type copying struct {
	from, to int
	in       bool
}

func (m machine) Load(word *shm.Word) uint64 {
	p := m.access(loads, shm.Load, word, 0)
	value := p.sees(word)
	m.reveal(value)
	m.logAccess(p, "loads", word, value)
	return value
}

func (m machine) Store(word *shm.Word, value uint64) {
	if p := m.access(stores, shm.Store, word, value); p != nil {
		p.drain(len(p.buffer))
		m.logAccess(p, "stores", word, value)
	}
	m.poke(word, value)
}

func (m machine) Post(word *shm.Word, value uint64) {
	p := m.access(posts, shm.Post, word, value)
	if p != nil && (m.stepwise || m.scheduled && (len(p.buffer) > 0 || m.chooser.delay())) {
		p.buffer = append(p.buffer, posted{word, value})
		m.touch(write, buffers, only(p.ID))
		m.logAccess(p, "buffers", word, value)
		return
	}
	m.logAccess(p, "posts", word, value)
	m.poke(word, value)
}

// poke changes memory. To store the value that a word has is as good as to load it.
func (w *World) poke(word *shm.Word, value uint64) {
	w.touchWord(word.Peek() != value, word)
	word.Poke(value)
}

// Copy fails the run if two copies race, whether or not that would tear a value.
func (m machine) Copy(words []shm.Word, in bool) {
	p := m.running
	if p == nil || len(words) == 0 {
		return
	}
	c := call{verb: copiesOut, at: m.index(&words[0]), length: int64(len(words))}
	if in {
		c.verb = copiesIn
	}
	p.step(c, shm.Copy, nil)
	p.drain(len(p.buffer))
	if m.touch(mode(in), memory, span{c.at, c.at + c.length}); !in {
		m.revealWords(words)
	}
	if p.copying != (copying{}) {
		p.copying = copying{}
		return
	}
	from := m.place(&words[0])
	for i := range words {
		m.place(&words[i])
	}
	p.copying = copying{from, from + len(words), in}
	m.log(p, "copies")
	for _, other := range m.processes {
		if c := other.copying; other != p && (in || c.in) && c.from < p.copying.to && from < c.to {
			m.Fail(fmt.Errorf("torn value: processes %d and %d copy word %d at once", p.ID, other.ID, from))
		}
	}
}

// Now stands still under [All], or no two schedules would reach the same state.
func (m machine) Now() time.Duration {
	if m.stepwise {
		return time.Second
	}
	return time.Second + 100*time.Duration(m.steps)
}

func (w *World) access(v verb, s shm.Step, word *shm.Word, value uint64) *Process {
	p, at := w.running, w.index(word)
	if p != nil {
		p.step(call{verb: v, at: at, value: value}, s, word)
	}
	if at != nowhere || s != shm.Load { // a constant may pose as a word
		w.place(word)
	}
	if s == shm.Load {
		w.touchWord(read, word)
	}
	return p
}

const nowhere = -1

// index returns the index of a word in the file, or nowhere.
func (w *World) index(word *shm.Word) int64 {
	if i, found := shm.Index(w.disk.words, word); found {
		return int64(i)
	}
	return nowhere
}

// place returns the index of a word in the file, which must have storage for it.
func (w *World) place(word *shm.Word) int {
	i, found := shm.Index(w.disk.words, word)
	if !found || !w.disk.backed[i] {
		w.Fail(fmt.Errorf("SIGBUS: word %d of the file was never reserved or written", i))
	}
	return i
}

// sees returns what a process, or with nil the outside, would load.
func (p *Process) sees(word *shm.Word) uint64 {
	if p != nil {
		for _, b := range slices.Backward(p.buffer) {
			if b.word == word {
				return b.value
			}
		}
	}
	return word.Peek()
}

// drain moves the n oldest posts to memory.
func (p *Process) drain(n int) {
	for _, b := range p.buffer[:n] {
		p.world.poke(b.word, b.value)
		p.world.logAccess(p, "drains", b.word, b.value)
	}
	if p.buffer = p.buffer[n:]; len(p.buffer) == 0 {
		for _, op := range p.undrained {
			op.Drained = p.world.tick(ending)
		}
		p.undrained = nil
	}
}
