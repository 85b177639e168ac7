//go:build ctsshook && linux

package steps

import (
	"context"
	"os"
	"testing"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

var closeSpares = mutex.StepAlone()

// takeHolds takes a Hold with its permits, and releases it. Without a descriptor it takes
// another, which has the first one's spare.
func takeHolds(ctx context.Context, o order) error {
	defer closeSpares()
	work := func(h *mutex.Hold) error {
		_, err := h.Permits()
		return err
	}
	var options []mutex.Option
	if o.Verb == holdOnDescriptor {
		file, err := os.OpenFile(o.Path, os.O_RDWR, 0)
		if err != nil {
			return err
		}
		defer file.Close()
		options = append(options, mutex.WithDescriptor(file))
	} else if err := mutex.Do(ctx, o.Path, work); err != nil {
		return err
	}
	return mutex.Do(ctx, o.Path, work, options...)
}

// Wherever a Hold stops, nothing of it keeps the next one out: not its slot, its
// permits, its flock or its lock on the name.
func TestHold(t *testing.T) {
	for _, how := range []verb{hold, holdOnDescriptor} {
		for _, blow := range []verb{die, fault} {
			t.Run(string(how)+"/"+string(blow), func(t *testing.T) {
				atEachStep(t, subject.Locks()[0], blow, func(sc *scene) {
					sc.join()
					sc.spawn().suffer(order{Verb: how, Path: sc.path}, nil)
					ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
					defer cancel()
					sc.must(takeHolds(ctx, order{Verb: hold, Path: sc.path}))
					sc.must(os.Remove(sc.path))
					h, err := mutex.TryAcquire(sc.path)
					sc.must(err)
					sc.must(h.Release())
					closeSpares()
				})
			})
		}
	}
}
