package mrmw

import (
	"context"
	"fmt"

	"example.com/ctssnode/apps/mrmw/internal/backoff"
	"example.com/ctssnode/ctss/construction"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// Consensus is the algorithm to give [WithAlgorithm] for a register that has
// [Register.CompareAndSwap], [Register.Update] and [Register.Propose]. Its reads
// are wait-free and its writes are not. It has at most 64 slots.
const Consensus = "consensus"

var consensusBudget = layout.Budget{Slots: 64, MostSlots: 64, MaxValue: layout.DefaultMaxValue, MostMaxValue: layout.MaxValue}

// agreed is the consensus register with its contention manager.
//
// A change is a series of rounds. Each is a wait-free step inside the handle's gate, and
// perhaps a pause that lets a rival finish. The pauses and the function of an Update
// run outside the gate, so they hold up no other goroutine.
type agreed struct {
	*construction.Consensus
	rivals backoff.Manager
}

func consensusShape(p layout.Params) layout.Shape {
	shape := construction.ConsensusShape(p)
	shape.SlotWords += backoff.Words
	return shape
}

func takeConsensus(cells *layout.Cells) (a *agreed, err error) {
	a = &agreed{rivals: backoff.Take(cells)}
	a.Consensus, err = construction.TakeConsensus(cells)
	return a, err
}

func observeConsensus(cells *layout.Cells) construction.Observer {
	cells.Take(backoff.Words)
	return construction.ObserveConsensus(cells)
}

// needConsensus returns why a call that compares and swaps cannot begin, if it cannot.
func (r *Register) needConsensus(ctx context.Context) error {
	if !r.byConsensus {
		return fmt.Errorf("%w: this one has %s; create another with mrmw.WithAlgorithm(%q)",
			ErrNoConsensus, r.region.Algorithm, Consensus)
	}
	return ctx.Err()
}

func (r *Register) writeByConsensus(ctx context.Context, value []byte) error {
	_, err := r.change(ctx, &construction.Change{Always: true, New: value})
	return err
}

// change carries out a write or a compare-and-swap, and reports whether it was applied.
func (r *Register) change(ctx context.Context, c *construction.Change) (applied bool, err error) {
	var contender backoff.Contender
	defer r.withdraw(&contender)
	err = r.contend(ctx, &contender, c)
	return err == nil && c.Applied(), err
}

// contend makes attempts until a change is applied or refused.
func (r *Register) contend(ctx context.Context, contender *backoff.Contender, c *construction.Change) error {
	err := r.region.CheckValue(len(c.New))
	for err == nil && c.Open() {
		err = r.round(ctx, func(a *agreed) (pause backoff.Pause, due bool, err error) {
			if err := a.Check(c); err != nil || !c.Open() {
				return pause, false, err
			}
			if err := ctx.Err(); err != nil {
				return pause, false, err
			}
			if pause, due = a.rivals.Yield(contender); due {
				return pause, true, nil
			}
			committed, err := a.Attempt(c)
			if committed {
				r.wakeAll()
			} else if err == nil {
				a.rivals.Lose(contender)
			}
			return pause, false, err
		})
	}
	if err != nil && !c.Harmless() {
		return fmt.Errorf("%w: %w", ErrOutcomeUnknown, err)
	}
	return err
}

// beginInTurn starts the change of an update from the present value. Any pause for a rival
// comes first, since that rival is about to change the value.
func (r *Register) beginInTurn(ctx context.Context, contender *backoff.Contender, c *construction.Change) (err error) {
	for begun := false; err == nil && !begun; {
		err = r.round(ctx, func(a *agreed) (pause backoff.Pause, due bool, err error) {
			if err := ctx.Err(); err != nil {
				return pause, false, err
			}
			if pause, due = a.rivals.Yield(contender); due {
				return pause, true, nil
			}
			begun = true
			return pause, false, a.Begin(c)
		})
	}
	return err
}

// lose records that a rival changed the value under an update.
func (r *Register) lose(contender *backoff.Contender) error {
	return r.manage(func(m *backoff.Manager) { m.Lose(contender) })
}

// withdraw takes back the rank with which a call that kept losing has asked its rivals to
// pause. An error does no harm: the first rival to wait for a rank in vain clears it.
func (r *Register) withdraw(contender *backoff.Contender) {
	if contender.Posted() {
		_ = r.manage(func(m *backoff.Manager) { m.Withdraw(contender) })
	}
}

// manage runs f on the contention manager, inside the gate.
func (r *Register) manage(f func(*backoff.Manager)) error {
	return r.round(context.Background(), func(a *agreed) (backoff.Pause, bool, error) {
		f(&a.rivals)
		return backoff.Pause{}, false, nil
	})
}

// A step is the part of a round inside the gate. It may ask for a pause.
type step func(*agreed) (pause backoff.Pause, due bool, err error)

// round takes a step, and then its pause.
func (r *Register) round(ctx context.Context, s step) (err error) {
	pause, due, err := r.inGate(s)
	if !due {
		return err
	}
	defer r.calls.Done()
	defer shm.Catch(shm.Trap(), &err)
	pause.Sit(r.region.File, func() bool { return ctx.Err() != nil || r.life.Err() != nil || !r.region.Intact() })
	return nil
}

// inGate takes a step. A pause reads the mapping outside the gate, so if one is due, inGate
// adds it to the calls that Close waits for.
func (r *Register) inGate(s step) (pause backoff.Pause, due bool, err error) {
	r.gate.Enter()
	defer r.gate.Leave()
	if err := r.begin(); err != nil {
		return pause, false, err
	}
	defer shm.Catch(shm.Trap(), &err)
	shm.RaceEdge()
	if err := r.region.Vouch(nil); err != nil {
		return pause, false, err
	}
	pause, wanted, err := s(r.algorithm.(*agreed))
	r.unfinished = false
	shm.RaceEdge()
	if err = r.region.Vouch(err); wanted && err == nil {
		r.calls.Add(1)
		return pause, true, nil
	}
	return pause, false, err
}
