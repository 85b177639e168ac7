package layout

import "example.com/ctssnode/shm"

// A Cell is a participant's view of a wide single-writer register in every
// slot. Reads and writes are atomic and wait-free, copy nothing, and survive a
// kill at any step. With k slots used, a read takes at most 5 steps and a write
// at most 3k+1, besides those on the buffer.
//
// A seqlock would not do: a busy writer starves its readers, and a killed one
// wedges them.
type Cell struct {
	lender Lender
	read   []Head // what the last Read of each slot found
}

// TakeCell takes from cells the room that [Shape.AddCell] made, and finishes the
// last write of the slot's previous owner if that was published.
func TakeCell(cells *Cells, shape CellShape) (*Cell, error) {
	lender, err := TakeLender(cells, shape)
	if err != nil {
		return nil, err
	}
	c := &Cell{lender, make([]Head, cells.Slots)}
	c.lender.Answer()
	return c, nil
}

// Draft returns n words of a spare buffer, for the caller to fill and then Publish.
// They still hold whatever an earlier write put there.
func (c *Cell) Draft(n int) ([]shm.Word, error) { return c.lender.Draft(n) }

// Publish makes the last draft the contents of the own cell.
func (c *Cell) Publish() {
	c.lender.Publish(0)
	c.read[c.lender.cells.Self] = 0 // heads repeat, so Unchanged must not compare with this one
	c.lender.Answer()
}

// Read returns the contents of a used slot's cell, or nil if it was never
// written. They stay as they are until the next Read of that slot or, for the
// own slot, the first Draft after a Publish.
func (c *Cell) Read(writer int) ([]shm.Word, error) {
	l := &c.lender
	head := l.head
	if writer != l.cells.Self {
		l.Ask(writer, writer+1)
		head = l.Head(writer)
		if l.Answered(writer) {
			// The writer has moved, and may reuse the buffer that head names. It leaves
			// the lent one alone. That was current when it answered, which was during
			// this read, so it is a right result too.
			head = l.Loan(writer)
		}
	}
	c.read[writer] = head
	return c.Words(writer, head.Current())
}

// Unchanged reports that a Read of a slot would return what the last one did.
// It takes at most 2 steps, and may say false when in doubt.
func (c *Cell) Unchanged(writer int) bool {
	l := &c.lender
	if writer == l.cells.Self {
		return l.head == c.read[writer]
	}
	return l.Head(writer) == c.read[writer] && !l.Answered(writer)
}

// Peek is a Read that the writer does not learn of, and so is open to any slot.
// The caller must make sure that the writer began no second write meanwhile.
func (c *Cell) Peek(writer int) ([]shm.Word, error) {
	return c.Words(writer, c.lender.Head(writer).Current())
}

// Lent returns the two own buffers that are set aside for a reader.
func (c *Cell) Lent(reader int) Head { return c.lender.loaned[reader-c.lender.first] }

// Words returns a writer's buffer, or nil for NoBuffer.
func (c *Cell) Words(writer int, b Buffer) ([]shm.Word, error) {
	if b == NoBuffer {
		return nil, nil
	}
	return c.lender.Words(writer, b)
}
