//go:build ctsshook

package matrix_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"example.com/ctssnode/apps/mrmw/internal/matrix"
	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
)

// A user has a slot in a matrix of entries.
type user struct {
	matrix *matrix.Matrix
	self   int
	entry
}

type entry struct {
	tag   int
	value check.Value
}

func (e *entry) Words() int { return 2 }

func (e *entry) Put(draft []shm.Word) {
	draft[0].Post(uint64(e.tag))
	draft[1].Post(uint64(e.value))
}

func (e *entry) Get(words []shm.Word) error {
	if *e = (entry{}); words != nil {
		*e = entry{int(words[0].Load()), check.Value(words[1].Load())}
	}
	return nil
}

const users = 3

func join(w *explore.World) *user {
	u, form := new(user), matrix.Form{Words: 2}
	params := layout.Params{Kind: layout.Register, Algorithm: "test", Slots: users}
	format := func(layout.Params) (layout.Params, layout.Shape, error) { return params, form.Shape(users), nil }
	_, err := layout.Enter(context.Background(), "region", layout.Options{Params: params}, format, false,
		func(cells *layout.Cells) (err error) {
			u.self = cells.Self
			u.matrix, err = matrix.Take(cells, form, &u.entry)
			return err
		})
	w.Must(err)
	return u
}

func (u *user) entryOf(w *explore.World, slot int) (e entry) {
	words, err := u.matrix.Read(slot)
	w.Must(errors.Join(err, e.Get(words)))
	return e
}

// A newcomer changes from the diagonal to its own cell while the writer goes on,
// or dies and is replaced. It never goes back, nor misses a finished row.
func TestANewcomersColumnIsAtomic(t *testing.T) {
	harness.SkipIfShort(t)
	coverage, err := explore.Exhaust(func(w *explore.World) error {
		var last, finished int
		w.Go(func(p *explore.Process) {
			u := join(w)
			for finished = u.tag; last < 3; p.Ready() {
				last++
				u.entry = entry{last, check.Value(last)}
				w.Must(u.matrix.Publish())
				finished = u.tag
			}
		})
		w.Go(func(p *explore.Process) {
			if p.Life > 0 {
				return
			}
			u, least := join(w), 0
			p.Ready()
			for i := range 4 {
				if least = max(least, finished); i == 2 {
					u.matrix.Expedite()
				}
				got := u.entryOf(w, 0)
				if got.tag < least || got.value != check.Value(got.tag) {
					w.Fail(fmt.Errorf("read %v after row %d", got, least))
				}
				least = got.tag
			}
		})
		w.Deaths = 1
		w.Run()
		return nil
	}, 2, 0)
	if t.Logf("%+v", coverage); err != nil {
		t.Fatal(err)
	}
}
