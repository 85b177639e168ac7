//go:build linux

package mutex_test

import (
	"fmt"
	"testing"

	"example.com/ctssnode/apps/mutex"
)

// below calls f under that many more frames.
func below(frames int, f func()) {
	if frames == 0 {
		f()
	} else {
		below(frames-1, f)
	}
}

func duringAPanic(deferred func()) {
	defer func() { recover() }()
	defer deferred()
	panic("half done")
}

func TestReleaseSeesAPanicAtAnyDepth(t *testing.T) {
	path := newPath(t)
	for _, around := range []int{8, 60, 252, 5000} {
		for depth := around - 8; depth < around+8; depth++ {
			h := acquire(t, path)
			duringAPanic(func() { below(depth, func() { must(t, h.Release()) }) })
			wantNotice(t, fmt.Sprint("a panic ", depth, " frames above"), path, true)

			duringAPanic(func() { below(depth, func() { must(t, acquire(t, path).Release()) }) })
			wantNotice(t, fmt.Sprint("a whole hold ", depth, " frames below a panic"), path, false)
		}
	}
}

func TestReleaseUnderDoSeesOnlyLaterPanics(t *testing.T) {
	path := newPath(t)
	panicking := func(h *mutex.Hold) error {
		duringAPanic(func() { must(t, h.Release()) })
		return nil
	}
	must(t, mutex.Do(t.Context(), path, panicking))
	wantNotice(t, "a panic under Do", path, true)

	duringAPanic(func() { must(t, mutex.Do(t.Context(), path, (*mutex.Hold).Release)) })
	wantNotice(t, "a whole Do during a panic", path, false)

	duringAPanic(func() { must(t, mutex.Do(t.Context(), path, panicking)) })
	wantNotice(t, "a panic under a Do during a panic", path, true)

	must(t, mutex.Do(t.Context(), path, func(outer *mutex.Hold) error {
		duringAPanic(func() {
			must(t, mutex.Do(t.Context(), newPath(t), func(*mutex.Hold) error { return outer.Release() }))
		})
		return nil
	}))
	wantNotice(t, "a panic between two calls of Do", path, true)
}
