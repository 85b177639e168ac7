// Package construction is the interface of a concurrent timestamp system, and
// the table of its constructions. The interface is that of Dolev and Shavit, "Bounded
// Concurrent Time-Stamp Systems Are Constructible", with the axioms in section 3 of
// Gawlick, "Concurrent Timestamping Made Simple". Package ctss names the paper behind
// each construction. Errors are those of package layout.
//
// Most programs need only the packages that it serves: mutex, mrmw and ctss. Its
// own names stay in later releases too.
package construction

import (
	"cmp"

	"example.com/ctssnode/ctss/internal/counter"
	"example.com/ctssnode/ctss/internal/dolevshavit"
	"example.com/ctssnode/ctss/internal/gls"
	"example.com/ctssnode/ctss/internal/haldarvitanyi"
	"example.com/ctssnode/layout"
)

// A System is one participant's end of a timestamp system that keeps Gawlick's
// axioms P0 to P4. Every method is wait-free. It is not safe for concurrent use.
type System interface {
	// Label orders this slot after every labeling that has ended, and attaches
	// value, which must fit the region. A lock's region has no values. The label
	// is published by one Store, so a killed labeling happened or never will.
	Label(value []byte) error
	// Scan appends the slots that have labeled to order, oldest first. Unless
	// values is nil, it sets values[slot] for each, reusing its room.
	Scan(order []int, values [][]byte) ([]int, error)
	// Latest is a cheaper Scan for the last slot only, or -1 if there is none. It
	// appends the value to dst.
	Latest(dst []byte) (slot int, value []byte, err error)
}

type construction struct {
	name   layout.Algorithm
	budget layout.Budget
	shape  func(layout.Params) layout.Shape
	take   func(*layout.Cells) (System, error)
	labels func(*layout.Cells) ([]string, error)
}

// The first is the default.
var constructions = []construction{
	{"gls", layout.FullBudget, gls.Shape, asSystem(gls.Take), gls.Labels},
	{"dolev-shavit", dolevshavit.Budget, dolevshavit.Shape, asSystem(dolevshavit.Take), dolevshavit.Labels},
	{"haldar-vitanyi", haldarvitanyi.Budget, haldarvitanyi.Shape, asSystem(haldarvitanyi.Take), haldarvitanyi.Labels},
	{"counter", layout.FullBudget, counter.Shape, asSystem(counter.Take), counter.Labels},
}

func asSystem[S System](take func(*layout.Cells) (S, error)) func(*layout.Cells) (System, error) {
	return func(cells *layout.Cells) (System, error) { return take(cells) }
}

// Names lists the constructions, the default first.
func Names() []string {
	var names []string
	for _, c := range constructions {
		names = append(names, string(c.name))
	}
	return names
}

func find(p layout.Params) (construction, error) {
	for _, c := range constructions {
		if c.name == cmp.Or(p.Algorithm, constructions[0].name) {
			return c, nil
		}
	}
	return construction{}, p.UnknownAlgorithm(Names())
}

// Format is the [layout.Format] of a region with a timestamp system in it.
func Format(p layout.Params) (layout.Params, layout.Shape, error) {
	c, err := find(p)
	if err != nil {
		return p, layout.Shape{}, err
	}
	p.Algorithm = c.name
	if p, err = p.Within(c.budget); err != nil {
		return p, layout.Shape{}, err
	}
	return p, c.shape(p), nil
}

// Take takes the room of the region's construction from cells, and takes over
// the own slot: it drops an unpublished labeling and finishes a published one.
func Take(cells *layout.Cells) (System, error) {
	c, err := find(cells.Params())
	if err != nil {
		return nil, err
	}
	return c.take(cells)
}

// Labels returns the label of each slot that was ever used, as the construction's
// paper writes it, or "" for a slot that never labeled. It needs no slot and stores
// nothing. It is for display: the labels may be from different moments.
func Labels(cells *layout.Cells) ([]string, error) {
	c, err := find(cells.Params())
	if err != nil {
		return nil, err
	}
	return c.labels(cells)
}
