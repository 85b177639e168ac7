//go:build linux

package mrmw_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/ctss"
)

var consensus = mrmw.WithAlgorithm(mrmw.Consensus)

func increment(old []byte) ([]byte, error) {
	n, _ := strconv.Atoi(string(old))
	return strconv.AppendInt(old[:0], int64(n+1), 10), nil
}

func TestSwapsTellNeverWrittenFromEmpty(t *testing.T) {
	r, empty := open(t, newPath(t), consensus), []byte{}
	for i, swap := range []struct {
		old, next []byte
		want      bool
	}{
		{empty, []byte("a"), false}, {nil, nil, true}, {nil, []byte("a"), false},
		{empty, []byte("a"), true}, {[]byte("ab"), nil, false}, {[]byte("a"), []byte("a"), true}, {[]byte("a"), []byte("b"), true},
	} {
		if got, err := r.CompareAndSwap(t.Context(), swap.old, swap.next); got != swap.want || err != nil {
			t.Fatalf("swap %d of %q for %q: got %v, %v", i, swap.old, swap.next, got, err)
		}
	}

	r = open(t, newPath(t), consensus)
	for _, wantNil := range []bool{true, false} {
		value, err := r.Update(t.Context(), func(old []byte) ([]byte, error) {
			if (old == nil) != wantNil {
				t.Errorf("the function got %#v", old)
			}
			return nil, nil
		})
		if must(t, err); value == nil || len(value) != 0 {
			t.Errorf("the update returned %#v", value)
		}
	}
	if decided, err := r.Propose(t.Context(), []byte("late")); err != nil || decided == nil || len(decided) != 0 {
		t.Errorf("a proposal to an empty value returned %#v, %v", decided, err)
	}
}

func TestAllSlotsAgreeOnOneProposal(t *testing.T) {
	path := newPath(t)
	var answers [64]string
	var all sync.WaitGroup
	for i := range answers {
		r := open(t, path, consensus, mrmw.WithMaxValue(1<<20))
		all.Go(func() {
			decided, err := r.Propose(t.Context(), bytes.Repeat([]byte{byte(i)}, 1<<20>>(i%8)))
			answers[i] = fmt.Sprint(len(decided), bytes.Count(decided, decided[:min(1, len(decided))]), decided[:min(1, len(decided))], err)
		})
	}
	all.Wait()
	for _, answer := range answers {
		if answer != answers[0] || !strings.HasSuffix(answer, "<nil>") {
			t.Fatalf("one got %s, another %s", answers[0], answer)
		}
	}
}

// Goroutines share handles, and so the one done bit and the one rank of a slot.
func TestEachUpdateCountsOnce(t *testing.T) {
	const handles, sharers, each = 3, 3, 3000
	path := newPath(t)
	var results sync.Map
	var all sync.WaitGroup
	for range handles {
		r := open(t, path, consensus)
		for range sharers {
			all.Go(func() {
				for range each {
					value, err := r.Update(t.Context(), increment)
					if _, twice := results.Swap(string(value), true); twice || err != nil {
						t.Errorf("an update returned %s, %v", value, err)
						return
					}
				}
			})
		}
	}
	all.Wait()
	if got, want := read(t, open(t, path)), fmt.Sprint(handles*sharers*each); got != want {
		t.Errorf("counted %s of %s", got, want)
	}
}

func TestASlowFunctionGetsItsTurn(t *testing.T) {
	path := newPath(t)
	slow := open(t, path, consensus)
	ctx, stop := context.WithCancel(t.Context())
	var rivals sync.WaitGroup
	defer rivals.Wait()
	defer stop()
	for _, r := range []*mrmw.Register{slow, open(t, path)} {
		rivals.Go(func() {
			for ctx.Err() == nil {
				r.Update(ctx, increment)
			}
		})
	}
	_, err := slow.Wait(ctx, nil)
	must(t, err)
	_, err = slow.Update(ctx, func(old []byte) ([]byte, error) {
		time.Sleep(2 * time.Millisecond)
		return increment(old)
	})
	must(t, err)
}

func TestAFailingFunctionHarmsNothing(t *testing.T) {
	path := newPath(t)
	r, rival := open(t, path, consensus, mrmw.WithMaxValue(8)), open(t, path)
	errOwn := errors.New("the function's own")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, c := range []struct {
		want error
		end  func() ([]byte, error)
	}{
		{errOwn, func() ([]byte, error) { return []byte("x"), errOwn }},
		{errOwn, func() ([]byte, error) { panic(errOwn) }},
		{mrmw.ErrTooLarge, func() ([]byte, error) { return make([]byte, 9), nil }},
		{context.Canceled, func() ([]byte, error) { cancel(); return []byte("x"), nil }},
	} {
		runs := 0
		err := func() (err error) {
			defer func() {
				if cause := recover(); cause != nil {
					err = cause.(error)
				}
			}()
			_, err = r.Update(ctx, func(old []byte) ([]byte, error) {
				if clear(old); runs == 5 {
					return c.end()
				}
				runs++ // it loses often enough to post a rank, to a rival and to its own handle
				return nil, []*mrmw.Register{r, rival}[runs%2].Write([]byte{'0' + byte(runs)})
			})
			return err
		}()
		if !errors.Is(err, c.want) || errors.Is(err, mrmw.ErrOutcomeUnknown) || read(t, r) != "5" {
			t.Errorf("got %v and the value %q, want %v and 5", err, read(t, r), c.want)
		}
		if value, err := r.Update(t.Context(), increment); string(value) != "6" {
			t.Errorf("the next update returned %q, %v", value, err)
		}
	}
	_, err := r.Update(t.Context(), func([]byte) ([]byte, error) { return nil, r.Close() })
	wantError(t, "an update that closes its handle", err, mrmw.ErrClosed)
	_, err = r.Propose(t.Context(), nil)
	wantError(t, "Propose after Close", err, mrmw.ErrClosed)
}

// An update compares with the handle's own copy of the value. That must stay as it is
// while the handle goes on, whoever writes meanwhile and however often.
func TestAnUpdateNoticesEachChangeUnderIt(t *testing.T) {
	path := newPath(t)
	r, rival := open(t, path, mrmw.WithAlgorithm(mrmw.Consensus)), open(t, path)
	random, last := rand.New(rand.NewPCG(1, 2)), 0
	fresh := func() []byte { last++; return fmt.Appendf(nil, "%08d", last) }
	var update func(depth int)
	update = func(depth int) {
		var start, present string // of the last run, and when that ended
		runs := 0
		result, err := r.Update(t.Context(), func(old []byte) ([]byte, error) {
			runs++
			for n := random.IntN(5); n > 0 && runs == 1; n-- {
				if choice := random.IntN(3); choice < 2 {
					must(t, []*mrmw.Register{r, rival}[choice].Write(fresh()))
				} else if depth < 3 {
					update(depth + 1)
				}
			}
			start, present = string(old), read(t, r)
			return append(old[:0], fresh()...), nil
		})
		must(t, err)
		if start != present || string(result) != read(t, rival) {
			t.Fatalf("an update from %s replaced %s with %s, and a rival reads %s", start, present, result, read(t, rival))
		}
	}
	must(t, r.Write(fresh()))
	for range 100 {
		update(0)
	}
}

func TestWaitSeesAnUpdate(t *testing.T) {
	path := newPath(t)
	r, updater := open(t, path, consensus), open(t, path)
	time.AfterFunc(2*time.Millisecond, func() { updater.Update(context.Background(), increment) })
	if value, err := r.Wait(t.Context(), nil); string(value) != "1" {
		t.Errorf("the wait ended with %q, %v", value, err)
	}
}

func TestOnlyARegisterWithConsensusSwaps(t *testing.T) {
	r := open(t, newPath(t))
	_, swapErr := r.CompareAndSwap(t.Context(), nil, nil)
	_, updateErr := r.Update(t.Context(), increment)
	_, proposeErr := r.Propose(t.Context(), nil)
	for _, err := range []error{swapErr, updateErr, proposeErr} {
		if wantError(t, "with gls", err, mrmw.ErrNoConsensus); !strings.Contains(fmt.Sprint(err), `WithAlgorithm("consensus")`) {
			t.Errorf("%v does not name the remedy", err)
		}
	}

	path := newPath(t)
	_, lockErr := mutex.Open(path, mutex.WithAlgorithm(mrmw.Consensus))
	_, systemErr := ctss.Open(path, ctss.WithAlgorithm(mrmw.Consensus))
	_, slotsErr := mrmw.Open(path, consensus, mrmw.WithSlots(65))
	for _, err := range []error{lockErr, systemErr, slotsErr} {
		wantError(t, "opening", err, mrmw.ErrOption)
	}
	_, err := os.Stat(path)
	wantError(t, "after the refusals", err, os.ErrNotExist)
}
