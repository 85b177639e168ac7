//go:build ctsshook && linux

package steps

import (
	"context"
	"fmt"
	"testing"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

func renameAndPause(path string) error {
	return mutex.Resize(path, mutex.WithPermitNames("left", "right"), func(o *layout.Options) { holdopt.Of(&o.Hold).Pause = new(true) })
}

// Wherever a lock's first change is killed, all of it is made or none, and the next one works.
func TestAChangeIsAtomic(t *testing.T) {
	atEachStep(t, subject.Locks()[0], die, func(sc *scene) {
		m := sc.join().mutex
		sc.spawn().suffer(order{Verb: change, Path: sc.path}, nil)
		s, err := mutex.Inspect(sc.path)
		sc.must(err)
		entered, err := m.TryLock()
		sc.must(err)
		if got := fmt.Sprint(s.Limit, s.Names, s.Paused, entered); got != "1 [] false true" && got != "2 [left right] true false" {
			sc.Fatal("limit, names, pause and a try are", got)
		} else if entered {
			sc.must(m.Unlock())
		}
		sc.must(renameAndPause(sc.path))
		sc.must(mutex.SetPaused(sc.path, false))
		ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
		defer cancel()
		sc.must(m.Lock(ctx))
		if names, err := m.PermitNames(); fmt.Sprint(names) != "[left]" {
			sc.Fatal("the holder has", names, err)
		}
	})
}
