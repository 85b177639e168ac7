package mutex

import (
	"runtime"
	"strings"
	"sync/atomic"
)

// A Release that runs during a panic abandons the lock, unless the panic was under way already
// when the hold began. Unlike recover, the stack shows a panic through a closure, at any depth.

// panics counts the panics, and calls of runtime.Goexit, whose deferred calls a goroutine is running.
type panics int

// beforeDo stands for those under way when [Do] was called. Its own frame tells them from
// later ones, so it need not walk the stack, which costs a sixth of a hold.
const beforeDo panics = -1

// exceeded reports whether the caller runs for a panic that is not among the earlier ones.
func (earlier panics) exceeded() bool {
	all, sinceDo := unwinding()
	if earlier == beforeDo {
		return sinceDo > 0
	}
	return all > earlier
}

// plainCalls remembers return addresses that are of no interest, since naming one is slow.
var plainCalls [251]atomic.Uintptr

// unwinding also counts just those since Do was called. Of several such calls it takes the first,
// and so errs towards the notice.
func unwinding() (all, sinceDo panics) {
	var shallow [64]uintptr
	callers := shallow[:]
	depth := runtime.Callers(2, callers)
	for depth == len(callers) {
		callers = make([]uintptr, 4*depth)
		depth = runtime.Callers(2, callers)
	}
	underDo := false
	for _, pc := range callers[:depth] {
		plain := &plainCalls[pc%uintptr(len(plainCalls))]
		if plain.Load() == pc {
			continue
		}
		switch name := runtime.FuncForPC(pc - 1).Name(); {
		case name == "runtime.gopanic" || name == "runtime.Goexit":
			all++
		case strings.HasSuffix(name, "/ctssnode/apps/mutex.Do"):
			sinceDo, underDo = all, true
		default:
			plain.Store(pc)
		}
	}
	if !underDo {
		sinceDo = all
	}
	return all, sinceDo
}
