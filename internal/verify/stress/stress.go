// Package stress puts an object's promises to the test with real processes,
// which are killed, frozen and replaced at random. See docs/stress.md.
//
// A run is a series of rounds on one region. In a round, each of a fixed number
// of seats has a participant at work, and a successor ready for each planned
// death. Between rounds everyone rests, and the history is checked and dropped.
package stress

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/ctss"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/internal/verify/stress/history"
	"example.com/ctssnode/internal/verify/stress/judge"
	"example.com/ctssnode/internal/verify/traits"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Target is the sort of object that a run tests.
type Target struct {
	Kind      layout.Kind `json:"kind"`
	Algorithm string      `json:"algorithm"`
}

func (t Target) String() string { return fmt.Sprintf("%s (%s)", t.Kind, t.Algorithm) }

// Every, as an algorithm, selects them all.
const Every = "all"

// Targets lists what a kind and an algorithm select. No kind means each that has
// the algorithm, and no algorithm means the default.
func Targets(kind layout.Kind, algorithm string) (targets []Target) {
	add := func(k layout.Kind, algorithms []string) {
		for _, a := range algorithms {
			if cmp.Or(kind, k) == k && (algorithm == Every || a == cmp.Or(algorithm, algorithms[0])) {
				targets = append(targets, Target{k, a})
			}
		}
	}
	add(layout.Lock, mutex.Algorithms())
	add(layout.Register, mrmw.Algorithms())
	add(layout.CTSS, ctss.Algorithms())
	return targets
}

// A Config describes a run. It has at least one round, and ends with the one in
// which it reaches Duration or Kills.
type Config struct {
	Target
	Procs    int
	Duration time.Duration // 0 for no limit
	Kills    int           // 0 for no limit
	Seed     uint64
	Dir      string // in which the run makes a folder of its own

	// Participant is the command line that leads to participant.Run.
	Participant []string
	// Patience is how long a round may stand still, or its check may take.
	Patience time.Duration
	// Progress, if not nil, is called after each round.
	Progress func(*Verdict)
}

type run struct {
	Config
	folder  string
	epoch   int64
	random  *rand.Rand
	judge   judge.Judge
	seats   []*seat
	crew    crew
	verdict *Verdict

	orders  int            // given so far
	awake   sync.WaitGroup // the seats that a long freeze waits for
	stalled int64          // when the driver gave up waiting
}

// Run runs the test, or as much of it as it can before ctx ends. An error means
// that it could not be carried out. No process outlives the call, and no file
// either unless the verdict names it as evidence.
func Run(ctx context.Context, c Config) (_ *Verdict, err error) {
	// Participants die with the thread that started them.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	// A seat that blocks in the kernel would otherwise hold up the others for a while.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), min(c.Procs, 8)+1)))

	r := &run{Config: c, epoch: int64(shm.Now()), random: rand.New(rand.NewPCG(c.Seed, 0)), judge: c.judge()}
	r.verdict = newVerdict(c, r.judge.Properties())
	if r.folder, err = os.MkdirTemp(c.Dir, "ctssnode-stress-"); err != nil {
		return nil, exit.CannotOpen.Errorf("cannot make a folder in %s: %w; choose another with --dir",
			c.Dir, cmp.Or(errors.Unwrap(err), err))
	}
	defer func() {
		if r.verdict.Evidence == "" {
			err = errors.Join(err, os.RemoveAll(r.folder))
		}
	}()
	if err := r.create(); err != nil {
		return nil, err
	}
	for range c.Procs {
		r.seats = append(r.seats, &seat{run: r})
	}
	outcome := r.rounds(ctx)
	r.crew.dismiss()
	if ctx.Err() != nil && !violates(outcome) {
		outcome = ctx.Err()
	}
	if err := r.verdict.conclude(outcome); err != nil {
		return nil, exit.System.Wrap(err)
	}
	if r.verdict.Failed() {
		r.keepEvidence()
	}
	return r.verdict, nil
}

func (c Config) judge() judge.Judge {
	switch {
	case c.Kind == layout.Lock:
		return judge.Lock(history.FirstLimit)
	case c.Algorithm == mrmw.Consensus:
		return judge.Swaps(c.Patience)
	case c.Kind == layout.Register:
		return judge.Register(traits.LateWrites(c.Algorithm), c.Patience)
	}
	return judge.Timestamps()
}

func (r *run) region() string { return filepath.Join(r.folder, "region") }

// create makes the region. With no slot to spare, a newcomer must take over that of
// the dead, and labels wrap soonest.
func (r *run) create() error {
	spec := target.Spec{Path: r.region(), Algorithm: r.Algorithm, Slots: r.Procs, AnyFilesystem: true}
	if r.Kind == layout.Lock {
		spec.Limit = history.FirstLimit
	}
	err := spec.Create(r.Kind)
	if refusal, ok := errors.AsType[*fs.PathError](err); ok && errors.Is(err, layout.ErrOption) {
		return fmt.Errorf("%w; each participant needs a slot, so give fewer --procs", refusal.Err)
	}
	return err
}

func (r *run) now() int64 { return int64(shm.Now()) - r.epoch }

// rounds returns nil if the run ends as planned.
func (r *run) rounds(ctx context.Context) error {
	if err := r.prepare(); err != nil {
		return err
	}
	for {
		round, err := r.play(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		r.verdict.add(round, time.Duration(r.now()))
		if err != nil {
			return err
		}
		done := r.Duration != 0 && r.verdict.Elapsed >= r.Duration || r.Kills != 0 && r.verdict.Kills >= r.Kills
		if !done {
			err = r.prepare() // the newcomers start up during the check
		}
		if err := cmp.Or(r.judge.Check(round), err); err != nil || done {
			return err
		}
		if r.Progress != nil {
			r.Progress(r.verdict)
		}
	}
}
