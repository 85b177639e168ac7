//go:build ctsshook

package model

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

// Changes by consensus end because of timed pauses, which the explorer does not
// time. So here each process has a clock, its steps and pauses advance it, and the
// one that is furthest behind runs. That schedule does not look at the coins.

const usualStep = 10 * time.Nanosecond

// Everyone updates without a break until each has made its share.
func TestConsensusProgress(t *testing.T) {
	harness.SkipIfShort(t)
	const share, deadline = 5, 20 * time.Millisecond
	for _, play := range []struct {
		name     string
		slowness time.Duration // of process 0
	}{{"lockstep", 1}, {"30 times slower", 30}} {
		for _, processes := range []int{2, 3, 8} {
			t.Run(fmt.Sprint(play.name, "/", processes), func(t *testing.T) {
				race(t, processes, func(r *racer) {
					if r.id == 0 {
						r.pace *= play.slowness
					}
					for slices.ContainsFunc(r.all, func(other *racer) bool { return other.updates < share }) {
						r.update(func(int) {})
					}
					t.Logf("process %d made %d updates in %v, with at most %d runs of its function", r.id, r.updates, r.clock, r.mostRuns)
				}, deadline)
			})
		}
	}
}

// The loser is frozen for good when it has come to a high rank.
func TestAFrozenLoserCostsOneWait(t *testing.T) {
	frozen, over := false, false
	race(t, 2, func(r *racer) {
		if r.id == 0 {
			r.update(func(run int) {
				if r.pass(time.Millisecond / 8); run == 7 {
					frozen, r.resting = true, true
					r.process.Await(func() bool { return over })
				}
			})
			return
		}
		for !frozen {
			r.update(func(int) {})
		}
		r.spins = 0
		for range 20 {
			r.update(func(int) {})
		}
		if over = true; r.spins > 1 {
			r.world.Fail(fmt.Errorf("it waited %d times for one frozen loser", r.spins))
		}
	}, 20*time.Millisecond)
}

type racer struct {
	id      int
	all     []*racer
	world   *explore.World
	process *explore.Process
	update  func(inFunction func(run int))

	clock, pace, deadline    time.Duration
	resting                  bool // it is frozen, or has ended or not begun
	updates, mostRuns, spins int
}

// race runs body in each process. They count in a register, and the sum must be right.
func race(t *testing.T, processes int, body func(*racer), deadline time.Duration) {
	all := make([]*racer, processes)
	scenario := func(w *explore.World) error {
		open, count := shm.OpenInstead, 0
		for id := range all {
			r := &racer{id: id, all: all, world: w, pace: usualStep, deadline: deadline, resting: true}
			all[id] = r
			shm.OpenInstead = func(path string, how shm.Access) (shm.File, error) {
				file, err := open(path, how)
				return timedFile{file, r}, err
			}
			w.Go(func(p *explore.Process) {
				register, err := subject.Consensus.OpenRegister(path, processes)
				w.Must(err)
				r.process, r.update = p, func(inFunction func(int)) {
					runs, n := 0, 0
					_, err := register.Update(context.Background(), func(old []byte) ([]byte, error) {
						runs++
						inFunction(runs)
						fmt.Sscan(string(old), &n)
						return fmt.Append(nil, n+1), nil
					})
					w.Must(err)
					r.updates, r.mostRuns, count = r.updates+1, max(r.mostRuns, runs), max(count, n+1)
				}
				r.resting = false
				p.Ready()
				body(r)
				r.resting = true
			})
		}
		w.OnStep = func(p *explore.Process, _ shm.Step, _ *shm.Word) { all[p.ID].pass(all[p.ID].pace) }
		w.Run()
		for _, r := range all {
			count -= r.updates
		}
		if count != 0 {
			return fmt.Errorf("the count is off by %d", count)
		}
		return nil
	}
	if err := explore.Replay(scenario, "at", nil); err != nil {
		t.Fatal(err)
	}
}

// pass advances the clock, and lets the others catch up.
func (r *racer) pass(d time.Duration) {
	if r.clock += d; r.clock > r.deadline && !r.resting {
		least := slices.MinFunc(r.all, func(a, b *racer) int { return a.updates - b.updates })
		r.world.Fail(fmt.Errorf("process %d is starved: it made %d updates in %v", least.id, least.updates, r.deadline))
	}
	r.process.Await(func() bool {
		return !slices.ContainsFunc(r.all, func(other *racer) bool { return !other.resting && other.clock < r.clock })
	})
}

// A timedFile takes the time that a pause asks for.
type timedFile struct {
	shm.File
	racer *racer
}

func (f timedFile) Spin(w *shm.Word, old uint64, d time.Duration) bool {
	f.racer.spins++
	for until := f.racer.clock + d; f.racer.clock < until; f.racer.pass(10 * usualStep) {
		if w.Load() != old {
			return true
		}
	}
	return false
}

func (f timedFile) Nap(_ *shm.Word, _ uint64, d time.Duration) { f.racer.pass(d) }
