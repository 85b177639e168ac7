package mutex

import "runtime"

// unwinding counts the panics, and calls of runtime.Goexit, whose deferred calls
// the goroutine is running. Unlike recover, it sees them through a closure, at any depth.
func unwinding() (n int) {
	var shallow [64]uintptr
	callers := shallow[:]
	depth := runtime.Callers(2, callers)
	for depth == len(callers) {
		callers = make([]uintptr, 4*depth)
		depth = runtime.Callers(2, callers)
	}
	for _, pc := range callers[:depth] {
		if name := runtime.FuncForPC(pc - 1).Name(); name == "runtime.gopanic" || name == "runtime.Goexit" {
			n++
		}
	}
	return n
}
