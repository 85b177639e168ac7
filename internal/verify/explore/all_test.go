//go:build ctsshook

package explore

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
)

// A program has for each process some operations, each of some instructions.
type program struct {
	processes [][][]instruction
	deaths    int
}

type instruction struct {
	kind byte
	at   int // a word, or a byte to lock
}

func randomProgram(seed uint64) program {
	r := rand.New(rand.NewPCG(seed, 1))
	kinds := []string{"lllsspp", "llppd", "lsptuf", "lpsSSwwt", "lspnPc"}[r.IntN(5)]
	p := program{processes: make([][][]instruction, 2+r.IntN(2)), deaths: r.IntN(2)}
	for i := range p.processes {
		for range 1 + r.IntN(4-len(p.processes)) {
			op := make([]instruction, 1+r.IntN(3))
			for j := range op {
				op[j] = instruction{kinds[r.IntN(len(kinds))], r.IntN(2)}
			}
			p.processes[i] = append(p.processes[i], op)
		}
	}
	return p
}

// execute returns what a process knows after an instruction. What it stores depends on that.
func (in instruction) execute(p *Process, file shm.File, words []shm.Word, known uint64) uint64 {
	word, futex, at := &words[in.at], &words[3], int64(in.at)
	switch in.kind {
	case 'l':
		return 4*known + word.Load()
	case 's':
		word.Store(1 + known%3)
	case 'p':
		word.Post(1 + known%3)
	case 't':
		got, _ := file.TryLock(at, 1)
		return 2*known + bit(got)
	case 'u':
		_ = file.Unlock(at, 1)
	case 'f':
		_, found, _ := file.FindLock(0, 2)
		return 2*known + bit(found)
	case 'd':
		file.Doze(futex, 1)
	case 'S':
		futex.Store(shm.Armed)
		file.Sleep(context.Background(), futex, []int64{at}[:in.at], 1)
	case 'w':
		file.Wake(futex)
	case 'n':
		file.Nap(word, word.Load(), 1)
	case 'P':
		p.Pause()
		return 4*known + word.Load()
	case 'c':
		return 2*known + uint64(p.world.Choose(2)) + word.Load()
	}
	return known
}

// endings returns all that a search finds the program to end in: the results, the
// memory, and which operations and deaths precede which operations.
func (prog program) endings(t *testing.T, search func(Scenario) (Coverage, error)) (map[string]bool, Coverage) {
	found := map[string]bool{}
	coverage, err := search(func(w *World) error {
		ops, results := make([][]*Op, len(prog.processes)), make([][]uint64, len(prog.processes))
		for id, script := range prog.processes {
			w.Go(func(p *Process) {
				file, words := mapped(w)
				p.Ready()
				for known := uint64(id); len(ops[id]) < len(script); results[id] = append(results[id], known) {
					op, instructions := new(Op), script[len(ops[id])]
					ops[id] = append(ops[id], op)
					p.Do(op, func() {
						for _, in := range instructions {
							known = in.execute(p, file, words, known)
						}
					})
				}
			})
		}
		w.Outcome = func(id int) string {
			text := fmt.Sprint(results[id])
			for _, op := range ops[id] {
				text += fmt.Sprint(op.Begin != 0, op.End != 0)
			}
			return text
		}
		w.Deaths, w.Backstops = prog.deaths, true
		w.Run()
		_, words := mapped(w)
		ending := fmt.Sprint(results, words[0].Load(), words[1].Load())
		for _, a := range slices.Concat(ops...) {
			for _, b := range slices.Concat(ops...) {
				ending += fmt.Sprint(bit(a.End < b.Begin), bit(a.Killed && a.End < b.End))
			}
		}
		found[ending] = true
		return nil
	})
	if err != nil {
		t.Fatalf("%c: %v", prog, err)
	}
	return found, coverage
}

// The reductions must lose no ending. Nor may the replica, which random runs do without.
func TestAllFindsEveryEnding(t *testing.T) {
	var reduced, unreduced, endings int
	for seed := range uint64(harness.Size(4, 12, 300)) {
		p := randomProgram(seed)
		all, few := p.endings(t, All)
		plain, many := p.endings(t, AllUnreduced)
		if !maps.Equal(all, plain) {
			t.Fatalf("seed %d, %c: %d endings, but %d without the reductions", seed, p, len(all), len(plain))
		}
		sampled, _ := p.endings(t, func(s Scenario) (Coverage, error) { return Random(s, 0, 5000) })
		for ending := range sampled {
			if !all[ending] {
				t.Fatalf("seed %d, %c: All misses the ending %s", seed, p, ending)
			}
		}
		reduced, unreduced, endings = reduced+few.States, unreduced+many.States, endings+len(all)
	}
	if t.Logf("%d endings in %d states, or %d unreduced", endings, reduced, unreduced); reduced >= unreduced {
		t.Error("the reductions save nothing")
	}
}

// A holder's last step is its entry, and its death after that matters most.
func TestAllKillsAfterTheLastStep(t *testing.T) {
	found := false
	_, err := All(func(w *World) error {
		var first *Process
		op := new(Op)
		w.Go(func(p *Process) {
			if p.Life == 0 {
				_, words := mapped(w)
				first = p
				p.Ready()
				p.Do(op, func() { words[0].Store(1) })
			}
		})
		w.Deaths, w.Outcome = 1, func(int) string { return fmt.Sprint(op.End != 0) }
		w.Run()
		found = found || first.Death != 0 && op.End != 0 && !op.Killed
		return nil
	})
	if err != nil || !found {
		t.Errorf("found: %v, error: %v", found, err)
	}
}

func TestAllRefusesWhatItCannotSearch(t *testing.T) {
	runs := uint64(0)
	for complaint, b := range map[string]body{
		"use Pause": func(p *Process, _ shm.File, _ []shm.Word) { p.Await(func() bool { return true }) },
		"something other than the file": func(_ *Process, _ shm.File, words []shm.Word) {
			runs++
			words[1].Store(runs)
			words[0].Store(words[0].Load() + 1)
		},
		"livelock": func(_ *Process, _ shm.File, words []shm.Word) {
			for words[0].Load() == 0 {
			}
		},
	} {
		_, err := All(func(w *World) error {
			race(w, b, b)
			return nil
		})
		if _, failed := errors.AsType[*Failure](err); !failed || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want the complaint %q", err, complaint)
		}
	}
	if _, err := All(func(w *World) error { return nil }); err == nil {
		t.Error("a scenario without a run was searched")
	}
}
