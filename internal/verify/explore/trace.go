//go:build ctsshook

package explore

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"

	"example.com/ctssnode/shm"
)

func (w *World) log(p *Process, what string) {
	if w.trace != nil {
		fmt.Fprintf(w.trace, "time %-5d process %d %-42s %s\n", w.clock, p.ID, what, callers())
	}
}

func (w *World) logAccess(p *Process, verb string, word *shm.Word, value uint64) {
	if w.trace != nil && p != nil {
		if i, shared := shm.Index(w.disk.words, word); shared {
			w.log(p, fmt.Sprintf("%s word %d = %#x", verb, i, value))
		}
	}
}

// callers names the innermost lines of the code under test.
func callers() string {
	const shown = 3
	var counters [32]uintptr
	var lines []string
	frames := runtime.CallersFrames(counters[:runtime.Callers(0, counters[:])])
	for more := true; more && len(lines) < shown; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if name := frame.Function; strings.Contains(name, "/ctssnode/") &&
			!strings.Contains(name, "/explore.") && !strings.Contains(name, "/shm.") {
			lines = append(lines, fmt.Sprintf("%s:%d", filepath.Base(frame.File), frame.Line))
		}
	}
	return strings.Join(lines, " < ")
}
