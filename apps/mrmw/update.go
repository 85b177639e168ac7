package mrmw

import (
	"bytes"
	"context"

	"example.com/ctssnode/apps/mrmw/internal/backoff"
	"example.com/ctssnode/ctss/construction"
)

// CompareAndSwap replaces the value with a copy of next if it equals old, in one
// atomic step, and reports whether it did. A nil old stands for a register that
// was never written, and an empty one for the empty value.
//
// It needs the algorithm [Consensus], and otherwise returns [ErrNoConsensus]. No
// frozen or dead process blocks it, but it is not wait-free: it tries again, after
// a random pause, for as long as running rivals get in its way and ctx lasts.
//
// After an error nothing has changed, unless the error is an [ErrOutcomeUnknown].
// Then, as after a kill, the swap takes effect at most once, and possibly later.
func (r *Register) CompareAndSwap(ctx context.Context, old, next []byte) (swapped bool, err error) {
	if err := r.needConsensus(ctx); err != nil {
		return false, err
	}
	return r.change(ctx, &construction.Change{Old: old, New: next})
}

// Update replaces the value with what f makes of it, in one atomic step, and
// returns that. It reads, calls f and tries [Register.CompareAndSwap] until the swap
// succeeds, so it needs the algorithm [Consensus] and has the errors of that method.
// If it keeps losing, its rivals pause for longer and longer, up to a second, so that
// a slow f is not starved by fast ones.
//
// f gets a copy of the value that it may alter and return, or nil if the register
// was never written. It runs again whenever the value has changed meanwhile, so it
// should have no other effect. It may use the handle. If it returns an error or
// panics, that passes to the caller and nothing has changed.
func (r *Register) Update(ctx context.Context, f func(old []byte) ([]byte, error)) ([]byte, error) {
	if err := r.needConsensus(ctx); err != nil {
		return nil, err
	}
	var contender backoff.Contender
	defer r.withdraw(&contender)
	for {
		var change construction.Change
		if err := r.beginInTurn(ctx, &contender, &change); err != nil {
			return nil, err
		}
		next, err := f(bytes.Clone(change.Old))
		if err != nil {
			return nil, err
		}
		change.New = next
		if err := r.contend(ctx, &contender, &change); err != nil {
			return nil, err
		}
		if change.Applied() {
			return orEmpty(next), nil
		}
		if err := r.lose(&contender); err != nil {
			return nil, err
		}
	}
}

// Propose writes value if the register was never written, and returns the value
// that it then has. So all who propose get the same answer, which one of them
// proposed, until someone changes it by another method. It needs the algorithm
// [Consensus], and has the errors of [Register.CompareAndSwap].
func (r *Register) Propose(ctx context.Context, value []byte) (decided []byte, err error) {
	switch won, err := r.CompareAndSwap(ctx, nil, value); {
	case err != nil:
		return nil, err
	case won:
		return append([]byte{}, value...), nil
	}
	return r.Read(nil)
}

func orEmpty(value []byte) []byte {
	if value == nil {
		return []byte{}
	}
	return value
}
