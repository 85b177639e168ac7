//go:build ctsshook

package explore

import "slices"

// A history stands for the private state of a process. The code is deterministic, so
// that state follows from the results of its calls so far. The histories of a process
// thus form a tree with an edge for each result, which grows as the search meets them.
type history uint32

// A plan is what can be seen of a process with some history.
type plan struct {
	call                   call // the next one
	outcome                name // by World.Outcome
	acted                  bool // it has just done more than look, so a death now is unlike one before
	cancellable, cancelled bool
}

// An edge is what a process does with a result, up to its next call.
type edge struct {
	result name
	ticks  name // the moments for which it asks the time
	copied name // the words, after a half of a copy into them
	to     history
}

type vertex struct {
	plan   name
	parent history // or 0
	shape  name    // plus 1, or 0 if it is out of date
	edges  []edge  // by result
}

// A forest holds all histories.
type forest struct {
	vertices []vertex // the first is not used
	plans    table[plan]
	shapes   table[string]
	roots    map[root]history
}

// A root is a history of a process that has none to speak of: it is about to start, to
// exit or to be killed. What went before shows only in its outcome.
type root struct {
	id, life int
	plan     name
}

func newForest() forest { return forest{vertices: make([]vertex, 1), roots: map[root]history{}} }

func (f *forest) plan(h history) *plan { return &f.plans.values[f.vertices[h].plan] }

func (f *forest) add(p plan, parent history) history {
	f.vertices = append(f.vertices, vertex{plan: f.plans.name(p), parent: parent})
	return history(len(f.vertices) - 1)
}

func (f *forest) root(p *Process, next plan) history {
	r := root{p.ID, p.Life, f.plans.name(next)}
	if f.roots[r] == 0 {
		f.roots[r] = f.add(next, 0)
	}
	return f.roots[r]
}

func (f *forest) edge(from history, result name) (edge, bool) {
	for _, e := range f.vertices[from].edges {
		if e.result == result {
			return e, true
		}
	}
	return edge{}, false
}

func (f *forest) connect(from history, e edge) {
	v := &f.vertices[from]
	v.edges = append(v.edges, e)
	slices.SortFunc(v.edges, func(a, b edge) int { return int(a.result) - int(b.result) })
	for ; v.shape != 0; v = &f.vertices[v.parent] {
		v.shape = 0
	}
}

// shape names the part of the tree below a history, as it is now. Histories of one
// shape make the same calls for as long as their results are among those known.
func (f *forest) shape(h history) name {
	v := &f.vertices[h]
	if v.shape == 0 {
		t := make(text, 0, 64).with(uint64(v.plan))
		for _, e := range v.edges {
			t = t.with(uint64(e.result), uint64(e.ticks), uint64(e.copied), uint64(f.shape(e.to)))
		}
		v.shape = t.in(&f.shapes) + 1
	}
	return v.shape
}
