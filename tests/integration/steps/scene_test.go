//go:build ctsshook && linux

package steps

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

// A scene is one trial: a fresh region, and one blow at one step of a victim.
type scene struct {
	*testing.T
	subject subject.Subject
	path    string
	blow    verb // die, freeze or fault
	at      int  // the step before which it falls

	thorough bool // the play wants a blow at every step, whatever the algorithm
	steps    int  // that the victim came to
	faulted  bool // some call of the victim's has
	observer *layout.Region
	cleanups []func()
}

// atEachStep plays a scene once to count the victim's steps, and then with a blow
// before each. For other algorithms than the default it takes a sample of them,
// unless the play is thorough. Under -short only the default runs, with such a sample.
func atEachStep(t *testing.T, s subject.Subject, blow verb, play func(*scene)) {
	if !s.IsDefault() {
		harness.SkipIfShort(t)
	}
	folder, err := os.MkdirTemp("/dev/shm", "ctssnode-test-") // on a disk, each creation is flushed
	if err != nil {
		folder = t.TempDir()
	}
	defer os.RemoveAll(folder)
	faults, thorough := 0, s.IsDefault()
	trial := func(at int) int {
		sc := &scene{T: t, subject: s, path: filepath.Join(folder, fmt.Sprint(at)), blow: blow, at: at}
		defer sc.cleanUp()
		if play(sc); sc.faulted {
			faults++
		}
		thorough = thorough || sc.thorough
		return sc.steps
	}
	steps := rand.New(rand.NewPCG(1, uint64(len(t.Name())))).Perm(trial(math.MaxInt))
	if len(steps) == 0 {
		t.Fatal("the victim took no step")
	}
	everyStep := harness.Long() || thorough && !testing.Short()
	if !everyStep {
		steps = steps[:min(2, len(steps))]
	}
	for _, at := range steps {
		trial(at)
	}
	if blow == fault && faults == 0 && thorough && everyStep {
		t.Error("no call faulted")
	}
	t.Logf("%d blows", len(steps))
}

func (sc *scene) cleanUp() {
	if sc.Failed() && sc.at != math.MaxInt {
		sc.Logf("that was with %s before step %d", sc.blow, sc.at)
	}
	for _, f := range sc.cleanups {
		f()
	}
	os.Remove(sc.path)
}

var clock atomic.Int64

func now() int64 { return clock.Add(1) }

func (sc *scene) must(err error) {
	sc.Helper()
	if err != nil {
		sc.Fatal(err)
	}
}

func (sc *scene) opening() order { return order{Verb: open, Subject: sc.subject, Path: sc.path} }

// observe returns a view of the region that takes no slot.
func (sc *scene) observe() *layout.Region {
	if sc.observer == nil {
		var err error
		sc.observer, err = layout.Observe(sc.path)
		sc.must(err)
		sc.cleanups = append(sc.cleanups, func() { sc.observer.Close() })
	}
	return sc.observer
}

func (sc *scene) checkBound(what string, steps int, bound func(k int) int) {
	sc.Helper()
	if k := sc.observe().Used(); bound != nil && steps > bound(k) && !sc.faulted { // a takeover follows a fault
		sc.Fatalf("step bound exceeded: %s took %d loads and stores, of at most %d", what, steps, bound(k))
	}
}

// join opens a handle in the test's own process.
func (sc *scene) join() *participant {
	p := new(participant)
	sc.perform(p, sc.opening(), nil)
	sc.cleanups = append(sc.cleanups, func() { p.close() })
	return p
}

// takeOver joins, and checks that the dead have left no gap among the slots.
func (sc *scene) takeOver() *participant {
	p := sc.join()
	live, err := sc.observe().Participants()
	if sc.must(err); live[len(live)-1].Slot != len(live)-1 {
		sc.Fatalf("the newcomer did not get the dead one's slot: %+v", live)
	}
	return p
}

func (sc *scene) perform(p *participant, o order, before func(shm.Step)) report {
	ctx, cancel := context.WithTimeout(context.Background(), harness.Patience)
	defer cancel()
	return sc.vet(p.carryOut(ctx, o, before))
}

func (sc *scene) vet(r report) report {
	if r.Err != "" {
		sc.Fatal(r.Err)
	}
	return r
}
