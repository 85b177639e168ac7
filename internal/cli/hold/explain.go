package hold

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/layout"
)

func (t Terms) tell(message string) {
	if t.Verbose {
		t.Notice(message)
	}
}

func (t Terms) explainFailure(err error) error {
	if heavy, is := errors.AsType[holdopt.TooHeavy](err); is {
		return exit.Usage.Errorf("%s", heavy.Naming("--limit"))
	} else if t.Descriptor != nil && !errors.Is(err, layout.ErrFilesystem) {
		return descriptorError(t.Descriptor, err)
	}
	return target.OpenError(err)
}

// file returns a path of the lock's file.
func (t Terms) file() string {
	if t.Descriptor != nil {
		return fmt.Sprint("/proc/self/fd/", t.Descriptor.Fd())
	}
	return t.Path
}

func (t Terms) whyBusy(obstacle holdopt.Stage) string {
	if obstacle == holdopt.BehindRemoved {
		return "a removed file of this name is still held"
	}
	s, _ := mutex.Inspect(t.file()) // the request has met any damage
	if obstacle == holdopt.BehindFlock {
		return "flock(2) is held" + byWhom(status.FlockHolders(t.file(), s))
	}
	return whoIsAhead(s, 0)
}

func byWhom(holders []status.Row) string {
	if len(holders) == 0 {
		return ""
	}
	return " by " + holders[0].String()
}

// A narrator says what a request waits for. It looks at the lock beside the wait, so
// as not to delay it, and says nothing after stop.
type narrator struct {
	Terms
	stages  chan holdopt.Stage
	mu      sync.Mutex
	stopped bool
}

func newNarrator(t Terms) *narrator {
	n := &narrator{Terms: t, stages: make(chan holdopt.Stage, 8)}
	go func() {
		var looks []func()
		for stage := range n.stages {
			if stopLooking := n.explain(stage); stopLooking != nil {
				looks = append(looks, stopLooking)
			}
		}
		for _, stopLooking := range looks {
			stopLooking()
		}
	}()
	return n
}

func (n *narrator) begin(stage holdopt.Stage) {
	if stage == holdopt.Moving {
		n.say(n.Verbose, n.Path+" was removed or replaced; moving to the new file")
		return
	}
	if n.Job != nil {
		n.Job.Placed()
	}
	select {
	case n.stages <- stage:
	default:
	}
}

func (n *narrator) stop() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.stopped = true
	close(n.stages)
}

func (n *narrator) say(wanted bool, message string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if wanted && !n.stopped {
		n.Notice(message)
	}
}

// explain returns a function that ends what it has left looking, or nil.
func (n *narrator) explain(stage holdopt.Stage) (stopLooking func()) {
	switch stage {
	case holdopt.InLine:
		stopLooking = n.lookForHoldingAncestor()
		if n.Verbose {
			s, err := mutex.Inspect(n.file())
			n.say(err == nil, "waiting: "+whoIsAhead(s, 1))
		}
	case holdopt.BehindFlock:
		if n.Verbose {
			s, _ := mutex.Inspect(n.file()) // the wait reports any damage
			n.say(true, "waiting: flock(2) is held"+byWhom(status.FlockHolders(n.file(), s)))
		}
	default:
		n.say(n.Verbose, string(stage))
	}
	return stopLooking
}

func isSelf(r mutex.Request) bool { return r.Local && r.Pid == os.Getpid() }

// whoIsAhead describes a lock in which this process has own requests, 0 or 1.
func whoIsAhead(s mutex.Status, own int) string {
	const most = 3
	var parts []string
	remarks := status.OfLock(s).Remarks()
	for _, holder := range s.Holders[:min(most, len(s.Holders))] {
		parts = append(parts, "held by "+status.RowOf(holder).String())
	}
	if more := len(s.Holders) - most; more > 0 {
		parts = append(parts, text.Count(more, "more holder"))
	}
	if s.Full && !slices.ContainsFunc(s.Waiters, isSelf) {
		parts = append(parts, fmt.Sprintf("every slot is taken (the lock has %d)", s.Slots))
	}
	ahead := max(len(s.Waiters)+s.Overflow-own, 0)
	if place := slices.IndexFunc(s.Waiters, isSelf); place >= 0 {
		ahead, s.Waiters = place, s.Waiters[:place]
	}
	if len(s.Waiters) > 0 {
		parts = append(parts, fmt.Sprintf("%s ahead, the first %s", text.Count(ahead, "waiter"), status.RowOf(s.Waiters[0])))
	} else {
		parts = append(parts, text.Count(ahead, "waiter")+" ahead")
	}
	return strings.Join(append(parts, remarks...), "; ")
}
