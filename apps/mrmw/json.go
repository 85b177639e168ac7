package mrmw

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"

	"example.com/ctssnode/internal/kernel/workdir"
	"example.com/ctssnode/layout"
)

// A JSON is the register at a path, with values of type T that are kept as [encoding/json]
// writes them. It is safe for goroutines.
//
// Each call opens the file that the path names then, and closes it again. So a JSON needs
// no Close, keeps no slot, and never stays with a file that was replaced. For many thousand
// calls a second, use a [Register].
type JSON[T any] struct {
	path    workdir.Path
	options layout.Options
}

// NewJSON returns the JSON for path, and does not touch the file yet. Unless an option
// names another algorithm, a file that Store or Update creates has [Consensus].
func NewJSON[T any](path string, options ...Option) *JSON[T] {
	return &JSON[T]{path: workdir.Pin(path), options: layout.Collect(layout.Register, options)}
}

// Load returns the value. It creates nothing, so a missing file is an [fs.ErrNotExist],
// and one with no value an [ErrNeverWritten]. It reads as a [Reader] does, without write
// access, if the file allows that.
func (j *JSON[T]) Load(ctx context.Context) (value T, err error) {
	text, err := j.read(ctx)
	if err != nil {
		return value, err
	}
	return j.decode(text)
}

func (j *JSON[T]) read(ctx context.Context) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	reader, err := openReader(j.path, j.options, 0)
	if err == nil {
		defer reader.Close()
		return reader.read(ctx, nil)
	} else if !errors.Is(err, ErrNeedsSlot) {
		return nil, err
	}
	existing := j.options
	existing.MustExist = true
	r, err := openPresent(ctx, j.path, existing)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return r.Read(nil)
}

// Store replaces the value, as [Register.Write] does. It waits for a slot until ctx ends.
func (j *JSON[T]) Store(ctx context.Context, value T) error {
	text, err := json.Marshal(&value)
	if err != nil {
		return err
	}
	r, err := j.openToWrite(ctx, len(text))
	if err != nil {
		return err
	}
	defer r.Close()
	if r.byConsensus {
		return r.writeByConsensus(ctx, text)
	}
	return r.Write(text)
}

// Update lets f alter the value, in one atomic step, and returns the result. f gets the zero
// T if the register was never written. It may run more than once, each time on a fresh value,
// and its error changes nothing; see [Register.Update].
//
// Fields that T lacks are lost. To keep them, let T be a map of [json.RawMessage].
func (j *JSON[T]) Update(ctx context.Context, f func(value *T) error) (T, error) {
	var value, zero T
	r, err := j.openToWrite(ctx, 0)
	if err != nil {
		return zero, err
	}
	defer r.Close()
	if _, err := r.Update(ctx, func(old []byte) (_ []byte, err error) {
		if value = zero; old != nil {
			value, err = j.decode(old)
		}
		if err == nil {
			err = f(&value)
		}
		if err != nil {
			return nil, err
		}
		return json.Marshal(&value)
	}); err != nil {
		return zero, err
	}
	return value, nil
}

// Watch yields the value and then each new one, as the function [Watch] does. For one that
// is no T it yields an [ErrNotJSON], and goes on. Any other error ends the sequence.
func (j *JSON[T]) Watch(ctx context.Context) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for text, err := range watch(ctx, j.path, j.options) {
			var value T
			if err == nil {
				value, err = j.decode(text)
			}
			if !yield(value, err) {
				return
			}
		}
	}
}

func (j *JSON[T]) decode(text []byte) (T, error) {
	var value, zero T
	if err := json.Unmarshal(text, &value); err != nil {
		return zero, fmt.Errorf("%s: %w: %w", j.path.Given, ErrNotJSON, err)
	}
	return value, nil
}

// openToWrite takes a file of any algorithm, and gives a new one consensus. It creates none
// that is too small for a value of that length, since a file's maximum is for good.
func (j *JSON[T]) openToWrite(ctx context.Context, length int) (*Register, error) {
	existing, fresh := j.options, j.options
	existing.MustExist = true
	r, err := openPresent(ctx, j.path, existing)
	if !errors.Is(err, fs.ErrNotExist) || j.options.MustExist {
		return r, err
	}
	if fresh.Algorithm == "" {
		fresh.Algorithm = Consensus
	}
	if p, _, err := format(fresh.Params); err == nil && length > p.MaxValue {
		return nil, p.CheckValue(length)
	}
	if r, err = openPresent(ctx, j.path, fresh); errors.Is(err, ErrMismatch) { // someone else was first
		return openPresent(ctx, j.path, existing)
	}
	return r, err
}

// openPresent waits for a slot, and starts again if the file was replaced meanwhile.
func openPresent(ctx context.Context, path workdir.Path, options layout.Options) (*Register, error) {
	for ctx.Err() == nil {
		before, _ := os.Stat(path.Now()) // if this fails, open creates the file or says why not
		r, err := open(ctx, path.Now(), true, options)
		if err != nil {
			return nil, err
		}
		if after, _ := os.Stat(path.Now()); os.SameFile(before, after) {
			return r, nil
		}
		r.Close()
	}
	return nil, ctx.Err()
}
