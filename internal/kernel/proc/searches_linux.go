package proc

import (
	"slices"
	"sync"
	"sync/atomic"
)

// A search for the [Family] goes through every descriptor of the process, and each waiting
// request has some. If each also searched for itself, a long line of goroutines would be
// slowed until all of them waited long enough to search, and would never recover.

// A Moment is a place in the order of this process's shared searches.
type Moment uint64

type search struct {
	began Moment
	found Family
}

const searchesKept = 16

var searches struct {
	begun      atomic.Uint64
	sync.Mutex // held during a search
	latest     []search
}

// Now returns a moment that is before every search that has yet to begin.
func Now() Moment { return Moment(searches.begun.Load()) }

// FamilySince is [File.Family] as some search found it that began after a moment.
func (f File) FamilySince(moment Moment) Family {
	searches.Lock()
	defer searches.Unlock()
	for _, s := range slices.Backward(searches.latest) {
		if s.began > moment && s.found.file.id == f.id {
			s.found.file = f // the other's descriptor may be closed by now
			return s.found
		}
	}
	s := search{began: Moment(searches.begun.Add(1))}
	s.found = f.Family()
	if searches.latest = append(searches.latest, s); len(searches.latest) > searchesKept {
		searches.latest = slices.Delete(searches.latest, 0, 1)
	}
	return s.found
}
