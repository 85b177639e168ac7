//go:build linux && ctsshook

package construction_test

import (
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// This file states the range of every word, as docs/internals/timestamps.md does.

const (
	slots    = 6
	used     = 4
	maxValue = 8
	buffers  = 2 * used // of a cell that all may read
	pool     = 2*used*used - used + 1
)

// A span reports whether a word is in its range.
type span func(word uint64) bool

func upTo(most uint64) span { return func(word uint64) bool { return word <= most } }

// fields is count fields of the given width, none above most, and nothing else.
func fields(count, width int, most uint64) span {
	return func(word uint64) bool {
		for range count {
			if word&(1<<width-1) > most {
				return false
			}
			word >>= width
		}
		return word == 0
	}
}

var digitString = fields(used-1, 3, 4)

// valueLength ignores the marks and the checksum, which belong to the value.
func valueLength(word uint64) bool { return word&(1<<30-1) <= maxValue }

// A chart gives each word of the used slots a name and a range.
type chart struct {
	cells    layout.Cells
	words    map[*shm.Word]*family
	families map[string]*family
}

type family struct {
	name   string
	span   span
	stores int
}

func (c *chart) mark(word *shm.Word, name string, s span) {
	if c.families[name] == nil {
		c.families[name] = &family{name: name, span: s}
	}
	c.words[word] = c.families[name]
}

func (c *chart) markEach(words []shm.Word, name string, s span) {
	for i := range words {
		c.mark(&words[i], name, s)
	}
}

func (c *chart) markAll(cells layout.Cells, name string, s span) {
	for slot := range used {
		c.markEach(cells.Of(slot), name, s)
	}
}

// cell charts a wide cell, and has buffer chart each of its buffers.
func (c *chart) cell(name string, shape layout.CellShape, extra uint64, buffer func([]shm.Word)) {
	loans, all, most := slots, 2*slots+2, uint64(buffers)
	if shape.SingleReader {
		loans, all, most = 1, 4, 4
	}
	same := c.cells
	lender, err := layout.TakeLender(&same, shape)
	for i := 0; err == nil && i < used*all; i++ {
		var words []shm.Word
		if words, err = lender.Words(i/all, layout.Buffer(1+i%all)); err == nil {
			buffer(words)
		}
	}
	if err != nil {
		panic(err)
	}
	pair := fields(2, 16, most)
	c.markAll(c.cells.Take(1), name+" head", func(word uint64) bool { return pair(word&(1<<32-1)) && word>>32 <= extra })
	c.markAll(c.cells.Take(1), name+" questions", fields(used, 1, 1))
	c.markAll(c.cells.Take(1), name+" answers", fields(used, 1, 1))
	c.markAll(c.cells.TakeLast(loans), name+" loan", pair)
	c.cells = same
}

func (c *chart) labelCell(width int, label span) {
	shape := layout.CellShape{Words: 1 + width + layout.ValueWords(maxValue), Chunked: true}
	c.cell("label", shape, 0, func(buffer []shm.Word) {
		c.mark(&buffer[0], "label length", upTo(1))
		c.mark(&buffer[1], "label", label)
		c.mark(&buffer[1+width], "value length", valueLength)
	})
}

// help charts the snapshot's help, and has digest chart the rest of each mailbox.
func (c *chart) help(digestWords int, digest func([]shm.Word)) {
	c.markAll(c.cells.Take(1), "request", upTo(used))
	mailboxes := c.cells.TakeMailboxes(3 + digestWords)
	shm.BeforeStep = func(step shm.Step, word *shm.Word) { // the roster's words have no name outside layout
		if step == shm.Store {
			c.mark(word, "sending", upTo(1))
		}
	}
	defer func() { shm.BeforeStep = nil }()
	for receiver := range used {
		mailboxes.Send(receiver, func(mailbox []shm.Word) {
			c.markEach(mailbox[:1], "mailbox slots", upTo(used))
			c.markEach(mailbox[1:3], "mailbox buffers", fields(used, 16, buffers))
			digest(mailbox[3:])
		})
	}
	c.markAll(c.cells.TakeLast(slots), "receipt", upTo(2*used+1))
}

var charts = map[string]func(*chart){
	"gls": func(c *chart) {
		const toggleUpdatedAndOneWord = 7
		c.cell("value", layout.CellShape{Words: layout.ValueWords(maxValue), Chunked: true}, toggleUpdatedAndOneWord,
			func(buffer []shm.Word) { c.mark(&buffer[0], "value length", valueLength) })
		standings := fields(2*used, 8, used-1)
		c.help(4, func(digest []shm.Word) {
			c.markEach(digest[:1], "mailbox lengths", fields(2, 16, used))
			c.markEach(digest[1:], "mailbox picture", func(word uint64) bool { return digitString(word) || standings(word) })
		})
		c.markAll(c.cells.Take(2), "label", digitString)
	},
	"consensus":    (*chart).consensus,
	"dolev-shavit": func(c *chart) { c.labelCell(1, digitString) },
	"haldar-vitanyi": func(c *chart) {
		list := fields(5, 12, pool)
		c.labelCell(2, fields(used, 12, pool))
		for range slots {
			c.markAll(c.cells.Take(1), "lend in label", upTo(pool))
			c.markAll(c.cells.Take(3), "lend to readers", list)
		}
		for reader := range slots {
			c.cell("order", layout.CellShape{Words: slots, SingleReader: true, Reader: reader}, 0, func(buffer []shm.Word) {
				for i := range used {
					c.mark(&buffer[i], "order", list)
				}
			})
		}
	},
	// No range is wide enough. This one has 500 times as many labels as gls needs.
	"counter": func(c *chart) { c.labelCell(1, upTo(1<<16)) },
}
