// Package labelcell is the single-writer register that Dolev and Shavit, "Bounded
// Concurrent Time-Stamp Systems Are Constructible", give each process: a label and
// its value, which are written and read as one. All constructions but gls use it.
package labelcell

import (
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Cell is a participant's view of that register in every slot. A buffer holds
// the label's length in words, room for the widest label, and the value.
type Cell struct {
	cell      *layout.Cell
	values    layout.Values
	self      int
	width     int
	hasValues bool

	known layout.Set // the slots whose last reading is whole
	last  []reading
	room  []uint64 // for the labels of the readings
}

type reading struct {
	label  []uint64
	buffer []shm.Word
}

func cellShape(p layout.Params, width int) layout.CellShape {
	if p.MaxValue == 0 {
		return layout.CellShape{Words: 1 + width}
	}
	return layout.CellShape{Words: 1 + width + layout.ValueWords(p.MaxValue), Chunked: true}
}

// Shape returns the room for labels of up to width words.
func Shape(p layout.Params, width int) (shape layout.Shape) {
	shape.AddCell(p.Slots, cellShape(p, width))
	return shape
}

// Take takes that room from cells, and finishes the last write of the slot's
// previous owner if that was published.
func Take(cells *layout.Cells, width int) (*Cell, error) {
	p := cells.Params()
	cell, err := layout.TakeCell(cells, cellShape(p, width))
	if err != nil {
		return nil, err
	}
	return &Cell{cell: cell, values: cells.Values(), self: cells.Self, width: width, hasValues: p.MaxValue > 0,
		last: make([]reading, p.Slots), room: make([]uint64, p.Slots*width)}, nil
}

// Write replaces the own label and value, in one store.
func (c *Cell) Write(label []uint64, value []byte) error {
	words := 1 + c.width
	if c.hasValues {
		words += layout.ValueWords(len(value))
	}
	draft, err := c.cell.Draft(words)
	if err != nil {
		return err
	}
	draft[0].Post(uint64(len(label)))
	for i, word := range label {
		draft[1+i].Post(word)
	}
	if c.hasValues {
		c.values.Put(draft[1+c.width:], value)
	}
	c.cell.Publish()
	return nil
}

// Read returns a used slot's label, or nil if it never labeled. The label stays
// as it is until the next Read of that slot. Unless fresh, it is from the same
// labeling as the last time.
func (c *Cell) Read(slot int) (label []uint64, fresh bool, err error) {
	if c.known.Has(slot) && c.cell.Unchanged(slot) {
		return c.last[slot].label, false, nil
	}
	c.known.Remove(slot)
	buffer, err := c.cell.Read(slot)
	if err != nil {
		return nil, false, err
	}
	if label, err = c.labelIn(c.room[slot*c.width:][:0], buffer); err != nil {
		return nil, false, err
	}
	c.last[slot] = reading{label, buffer}
	c.known.Add(slot)
	return label, true, nil
}

var errTooWide = layout.Damaged("a label is wider than its cell")

// labelIn appends a buffer's label to dst. It returns nil if there is no buffer.
func (c *Cell) labelIn(dst []uint64, buffer []shm.Word) ([]uint64, error) {
	if buffer == nil {
		return nil, nil
	}
	length := buffer[0].Load()
	if length > uint64(c.width) {
		return nil, errTooWide
	}
	for i := range length {
		dst = append(dst, buffer[1+i].Load())
	}
	return dst, nil
}

// Value appends to dst the value of the label that was last read from a slot.
func (c *Cell) Value(dst []byte, slot int) ([]byte, error) {
	if !c.hasValues {
		return dst, nil
	}
	return c.values.Get(dst, slot, c.last[slot].buffer[1+c.width:])
}

// Values sets values[slot] as Value would, for each slot in order, unless values
// is nil.
func (c *Cell) Values(values [][]byte, order []int) (err error) {
	for i := 0; values != nil && err == nil && i < len(order); i++ {
		values[order[i]], err = c.Value(values[order[i]][:0], order[i])
	}
	return err
}

// Lent returns the two own buffers that a reader may be using.
func (c *Cell) Lent(reader int) layout.Head { return c.cell.Lent(reader) }

// LabelOf appends to dst the label in an own buffer that is lent. It returns nil
// for layout.NoBuffer.
func (c *Cell) LabelOf(dst []uint64, b layout.Buffer) ([]uint64, error) {
	buffer, err := c.cell.Words(c.self, b)
	if err != nil {
		return nil, err
	}
	return c.labelIn(dst, buffer)
}
