package layout

import "example.com/ctssnode/shm"

// Published is a read-only view of what each slot's [Lender] or [Cell] has published.
// It stores nothing, and so serves readers without a slot too. No buffer is lent to
// those, so after copying they must check that the writer has not published again.
type Published struct {
	heads      []*shm.Word // a slot's owner publishes by storing its head
	store      Cells       // the buffers, unless they are chunks
	shape      CellShape
	buffers    int
	firstChunk int
}

// TakePublished takes from cells the room that [Shape.AddCell] made, just to look.
func TakePublished(cells *Cells, shape CellShape) Published {
	p, _, _ := takeLenderRoom(cells, shape)
	return p
}

func takeLenderRoom(cells *Cells, shape CellShape) (p Published, handshake, loans Cells) {
	loanWords, buffers := shape.sizes(cells.Slots)
	p = Published{heads: make([]*shm.Word, cells.Slots), shape: shape, buffers: buffers}
	heads := cells.Take(1)
	for slot := range p.heads {
		p.heads[slot] = heads.At(slot, 0)
	}
	handshake, loans = cells.Take(handshakeWords(cells.Slots)), cells.TakeLast(loanWords)
	if shape.Chunked {
		p.store, p.firstChunk = cells.Take(0), cells.chunk
		cells.chunk += buffers
	} else {
		p.store = cells.TakeLast(buffers * shape.Words)
	}
	return p, handshake, loans
}

// Head loads what a writer last published.
func (p *Published) Head(writer int) Head { return Head(p.heads[writer].Load()) } // receives: head

var errNoSuchBuffer = Damaged("a cell names a buffer that does not exist")

// Words returns a writer's buffer. Only what the writer drafted may be used.
func (p *Published) Words(writer int, b Buffer) ([]shm.Word, error) {
	i := int(b) - 1
	switch {
	case i < 0 || i >= p.buffers:
		return nil, errNoSuchBuffer
	case p.shape.Chunked:
		return p.store.region.chunk(writer, p.firstChunk+i)[:p.shape.Words], nil
	}
	return p.store.Of(writer)[i*p.shape.Words:][:p.shape.Words], nil
}
