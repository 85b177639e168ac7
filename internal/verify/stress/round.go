package stress

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/verify/check"
	"example.com/ctssnode/internal/verify/stress/history"
	"example.com/ctssnode/internal/verify/traits"
	"example.com/ctssnode/layout"
)

// A stint is one order to whichever process has a seat at the time.
type stint struct {
	history.Order
	killFrozen bool // kill the process once it is frozen inside an operation
}

// prepare plans a round, and starts the processes that it lacks.
func (r *run) prepare() error {
	most := 2400.0 // operations of a seat, which take some milliseconds
	if r.Kind == layout.Lock {
		most = 160
	}
	ops := int(most * min(1, 8/float64(r.Procs)) / math.Pow(4, r.random.Float64()))
	for i, s := range r.seats {
		s.random = rand.New(rand.NewPCG(r.random.Uint64(), 0))
		s.plan = r.plan(ops, i > 0 && traits.SingleWriter(r.Algorithm))
		for len(s.line) < len(s.plan) {
			p, err := r.crew.hire(r)
			if err != nil {
				return err
			}
			s.line = append(s.line, p)
		}
	}
	return nil
}

// mostDeaths is how many a seat can have in a round.
const mostDeaths = 3

// order returns an order with values of its own.
func (r *run) order(ops int, readOnly bool) history.Order {
	r.orders++
	return history.Order{Seed: r.random.Uint64(), FirstValue: check.Value(r.orders * history.MostOps),
		Ops: ops, Freezes: 3, ReadOnly: readOnly, Swaps: r.Algorithm == mrmw.Consensus, Resizes: r.resizes()}
}

// resizes reports whether the run has reached its last third. A changed lock has no shortcut, so
// the changes must not begin sooner.
func (r *run) resizes() bool {
	return r.Kind == layout.Lock &&
		(r.Duration != 0 && r.verdict.Elapsed > r.Duration/3*2 || r.Kills != 0 && r.verdict.Kills > r.Kills/3*2)
}

// plan returns a seat's stints for a round. All but the last should end in death.
func (r *run) plan(ops int, readOnly bool) (plan []stint) {
	for len(plan) < mostDeaths && r.random.IntN(5) < 3 {
		s := stint{Order: r.order(ops, readOnly), killFrozen: r.random.IntN(2) == 0}
		switch s.Die = !s.killFrozen; {
		case s.killFrozen:
			s.Freezes *= 2
		case len(plan) > 0 && r.random.IntN(2) == 0:
			s.Ops = 0 // it dies taking over, or soon after
		default:
			s.Ops = r.random.IntN(ops)
		}
		plan = append(plan, s)
	}
	return append(plan, stint{Order: r.order(ops, readOnly)})
}

// play runs a round. After an error it returns as much as had happened.
func (r *run) play(ctx context.Context) (round history.Round, err error) {
	err = r.together(ctx, r.seats, (*seat).muster)
	round.Begin = r.now()
	if err == nil {
		r.awake.Add(len(r.seats))
		err = r.together(ctx, r.seats, (*seat).work)
	}
	closer := r.random.IntN(len(r.seats))
	if err == nil {
		err = r.together(ctx, r.seats[closer:][:1], (*seat).closeRound)
	}
	round.End = r.now()
	r.collect(&round, closer)
	if err == errStalled {
		err = r.explainStall(round)
	}
	return round, err
}

// collect takes each seat's history, that of the closer last.
func (r *run) collect(round *history.Round, closer int) {
	ops := 0
	for _, s := range r.seats {
		ops += len(s.history.Ops)
	}
	round.Ops = make([]history.Op, 0, ops)
	for i := range r.seats {
		s := r.seats[(closer+1+i)%len(r.seats)]
		round.Add(s.history)
		s.history = history.Round{Ops: s.history.Ops[:0]}
	}
}

var errStalled = undecided("stalled")

// together has some seats do a job at once. If one fails, ctx ends or nothing
// moves, it kills every process, which ends each job.
func (r *run) together(ctx context.Context, seats []*seat, job func(*seat) error) error {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	var jobs sync.WaitGroup
	for _, s := range seats {
		jobs.Go(func() {
			if err := job(s); err != nil {
				abort(err)
			}
		})
	}
	done := make(chan struct{})
	go func() {
		jobs.Wait()
		close(done)
	}()
	// Counting ticks, not time, forgives a driver or a machine that was suspended.
	const ticks = 100
	ticker := time.NewTicker(r.Patience / ticks)
	defer ticker.Stop()
	for still, last := 0, uint64(0); ; {
		select {
		case <-done:
			return context.Cause(ctx)
		case <-ctx.Done():
			r.crew.killAll()
			<-done
			return context.Cause(ctx)
		case <-ticker.C:
			if now := r.crew.progress(); now != last {
				still, last = 0, now
			} else if still++; still == ticks {
				r.stalled = r.now()
				abort(errStalled)
			}
		}
	}
}

// explainStall names the calls that were under way when the driver gave up.
func (r *run) explainStall(round history.Round) error {
	var calls []string
	for _, op := range round.Ops {
		if !op.Killed || op.End < r.stalled {
			continue
		}
		state := "stuck"
		if slices.ContainsFunc(round.Freezes, func(f history.Freeze) bool { return f.Pid == op.Pid && f.End >= r.stalled }) {
			state = "frozen"
		}
		calls = append(calls, fmt.Sprintf("pid %d is %s in %v", op.Pid, state, op.Call))
		r.verdict.suspects = append(r.verdict.suspects, op.Span)
	}
	if calls == nil {
		calls = []string{"no call is under way"}
	}
	return undecided(fmt.Sprintf("no operation ended for %v: %s", r.Patience, strings.Join(calls, ", ")))
}
