//go:build linux

package mutex_test

import (
	"fmt"
	"testing"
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
