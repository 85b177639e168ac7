package shooting

import "example.com/ctssnode/layout"

// A receipt says that a write of its slot has ended. It is no part of the algorithm.
//
// Records are published before there is any value, and can linger in spare
// buffers. After a power cut a cell may name such a stale buffer, and a register
// that lost its value would pass for one that was never written.
type receipt struct {
	cells      layout.Cells
	own, found bool // found: some slot had one when this participant joined
}

const receiptWords = 1

func takeReceipt(cells *layout.Cells) receipt {
	r := receipt{cells: cells.Take(receiptWords)}
	for slot := range cells.Used() {
		r.found = r.found || r.cells.At(slot, 0).Load() != 0
	}
	return r
}

func (r *receipt) set() {
	if !r.own {
		r.cells.At(r.cells.Self, 0).Post(1)
		r.own = true
	}
}

var errLost = layout.Damaged("the value is lost, as after a power cut")

// checkUnwritten is for a read that found no value.
func (r *receipt) checkUnwritten() error {
	if r.found {
		return errLost
	}
	return nil
}
