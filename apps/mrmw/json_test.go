//go:build linux

package mrmw_test

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
)

type settings struct {
	Workers int      `json:"workers"`
	Hosts   []string `json:"hosts,omitempty"`
}

func addWorker(s *settings) error { s.Workers++; return nil }

func wantSettings(t *testing.T, j *mrmw.JSON[settings], want settings) {
	t.Helper()
	got, err := j.Load(t.Context())
	if err != nil || got.Workers != want.Workers || !slices.Equal(got.Hosts, want.Hosts) {
		t.Fatalf("loaded %+v, %v; want %+v", got, err, want)
	}
}

func TestJSONLoadsAndStoresWithEveryAlgorithm(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, path string) {
		j := mrmw.NewJSON[settings](path)
		_, err := j.Load(t.Context())
		wantError(t, "before the first value", err, mrmw.ErrNeverWritten)
		for _, s := range []settings{{4, []string{"a", "ü\n"}}, {}} {
			must(t, j.Store(t.Context(), s))
			wantSettings(t, j, s)
		}
		if text := read(t, open(t, path)); text != `{"workers":0}` {
			t.Fatalf("the register holds %s", text)
		}
	}, mrmw.WithSlots(1))
}

func TestJSONUpdatesCountOnceFromAMissingFile(t *testing.T) {
	const goroutines, each = 8, 20
	j := mrmw.NewJSON[settings](newPath(t), mrmw.WithSlots(4))
	var all sync.WaitGroup
	for range goroutines {
		all.Go(func() {
			for range each {
				if _, err := j.Update(t.Context(), addWorker); err != nil {
					t.Error(err)
				}
			}
		})
	}
	all.Wait()
	wantSettings(t, j, settings{Workers: goroutines * each})
}

func TestEachRunOfAJSONUpdateGetsAFreshValue(t *testing.T) {
	j, runs := mrmw.NewJSON[settings](newPath(t)), 0
	got, err := j.Update(t.Context(), func(s *settings) error {
		s.Hosts = append(s.Hosts, "a")
		if runs++; runs == 1 {
			return j.Store(t.Context(), settings{Workers: 7})
		}
		return nil
	})
	if err != nil || runs != 2 || got.Workers != 7 || len(got.Hosts) != 1 {
		t.Fatalf("got %+v, %v after %d runs", got, err, runs)
	}
	wantSettings(t, j, got)
}

func TestJSONRefusalsChangeNothing(t *testing.T) {
	ctx, path := t.Context(), newPath(t)
	j, large := mrmw.NewJSON[settings](path), settings{Hosts: []string{strings.Repeat("x", 5000)}}
	ended, cancel := context.WithCancel(ctx)
	cancel()
	_, err := j.Load(ctx)
	wantError(t, "Load of a missing file", err, fs.ErrNotExist)
	wantError(t, "a large first value", j.Store(ctx, large), mrmw.ErrTooLarge)
	wantError(t, "an ended context", j.Store(ended, settings{}), context.Canceled)
	wantError(t, "WithMustExist", mrmw.NewJSON[int](path, mrmw.WithMustExist()).Store(ctx, 1), fs.ErrNotExist)
	if mrmw.NewJSON[func()](path).Store(ctx, func() {}) == nil {
		t.Fatal("it stored a function")
	}
	_, err = os.Stat(path)
	wantError(t, "the file after all those", err, fs.ErrNotExist)

	must(t, j.Store(ctx, settings{Workers: 1}))
	refusal := errors.New("refusal")
	_, err = j.Update(ctx, func(s *settings) error { s.Workers++; return refusal })
	wantError(t, "a failing function", err, refusal)
	wantError(t, "a large value", j.Store(ctx, large), mrmw.ErrTooLarge)
	wantError(t, "another algorithm", mrmw.NewJSON[int](path, mrmw.WithAlgorithm("gls")).Store(ctx, 1), mrmw.ErrMismatch)
	wantSettings(t, j, settings{Workers: 1})

	for _, text := range []string{"", "{", `{"workers":"many"}`, "{}{}"} {
		set(t, path, text)
		_, err = j.Load(ctx)
		wantError(t, "Load of "+text, err, mrmw.ErrNotJSON)
		_, err = j.Update(ctx, addWorker)
		wantError(t, "Update of "+text, err, mrmw.ErrNotJSON)
	}

	plain := newPath(t)
	set(t, plain, "{}")
	_, err = mrmw.NewJSON[settings](plain).Update(ctx, addWorker)
	wantError(t, "Update without consensus", err, mrmw.ErrNoConsensus)
}

func TestAJSONWatchOutlivesABadValue(t *testing.T) {
	path := newPath(t)
	next, stop := iter.Pull2(mrmw.NewJSON[settings](path).Watch(t.Context()))
	defer stop()
	for _, step := range []struct {
		text           string
		workers, hosts int
		err            error
	}{{`{"workers":1,"hosts":["a"]}`, 1, 1, nil}, {`{"workers":2,"hosts":3}`, 0, 0, mrmw.ErrNotJSON}, {`{"workers":3}`, 3, 0, nil}} {
		set(t, path, step.text)
		if got, err, _ := next(); got.Workers != step.workers || len(got.Hosts) != step.hosts || !errors.Is(err, step.err) {
			t.Fatalf("%s gave %+v, %v", step.text, got, err)
		}
	}
}

func TestAJSONStoreThatWaitedGoesToThePresentFile(t *testing.T) {
	path := newPath(t)
	owner, j, stored := open(t, path, mrmw.WithSlots(1)), mrmw.NewJSON[settings](path), make(chan error)
	region, err := layout.Observe(path)
	must(t, err)
	defer region.Close()
	go func() { stored <- j.Store(t.Context(), settings{Workers: 2}) }()
	harness.Eventually(t, "it waits for the slot", func() bool { waiting, _ := region.HasLine(); return waiting })
	set(t, path+".new", "{}")
	must(t, os.Rename(path+".new", path))
	must(t, owner.Close())
	must(t, <-stored)
	wantSettings(t, j, settings{Workers: 2})
}
