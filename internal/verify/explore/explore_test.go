//go:build ctsshook

package explore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/ctssnode/shm"
)

// mapped opens the file, of which only the first 7 words have storage.
func mapped(w *World) (shm.File, []shm.Word) {
	file, err := shm.Open("", shm.Access{Create: true})
	w.Must(err)
	if size, _ := file.Size(); size == 0 {
		w.Must(file.Reserve(0, 7*shm.WordSize))
	}
	words, err := file.Map(16 * shm.WordSize)
	w.Must(err)
	return file, words
}

type body func(p *Process, file shm.File, words []shm.Word)

func race(w *World, bodies ...body) {
	for _, b := range bodies {
		w.Go(func(p *Process) {
			file, words := mapped(w)
			p.Ready()
			b(p, file, words)
		})
	}
	if w.Outcome == nil {
		w.Outcome = func(int) string { return "" }
	}
	w.Run()
}

// expect checks that all searches give a complaint, or none, and that it replays.
func expect(t *testing.T, complaint string, s Scenario) {
	t.Helper()
	_, exhaustive := Exhaust(s, 3, 0)
	_, random := Random(s, 0, 50_000)
	_, all := All(s)
	for _, err := range []error{exhaustive, random, all} {
		failure, failed := errors.AsType[*Failure](err)
		if failed != (complaint != "") || failed && !strings.Contains(err.Error(), complaint) {
			t.Fatalf("got %v, want the complaint %q", err, complaint)
		} else if !failed {
			continue
		}
		var trace strings.Builder
		if again := Replay(s, failure.Schedule, &trace); again == nil || again.Error() != err.Error() || trace.Len() == 0 {
			t.Errorf("%v\nreplays as %v, with the trace %q", err, again, &trace)
		}
	}
}

// Dekker's flags: with stores, one of the two sees the other. With posts, neither may.
func TestStoreBuffer(t *testing.T) {
	flags := func(raise func(*shm.Word, uint64)) Scenario {
		return func(w *World) error {
			var saw [2]uint64
			w.Outcome = func(id int) string { return fmt.Sprint(saw[id]) }
			look := func(p *Process, _ shm.File, words []shm.Word) {
				if raise(&words[p.ID], 1); words[p.ID].Load() != 1 {
					w.Fail(errors.New("a process missed its own write"))
				}
				saw[p.ID] = words[1-p.ID].Load()
			}
			if race(w, look, look); saw == [2]uint64{} {
				return errors.New("neither saw the other")
			}
			return nil
		}
	}
	expect(t, "", flags((*shm.Word).Store))
	expect(t, "neither saw", flags((*shm.Word).Post))
}

func TestPostsStayInOrder(t *testing.T) {
	expect(t, "", func(w *World) error {
		race(w, func(_ *Process, _ shm.File, words []shm.Word) {
			words[0].Post(1)
			words[1].Post(1)
		}, func(_ *Process, _ shm.File, words []shm.Word) {
			if words[1].Load() > words[0].Load() {
				w.Fail(errors.New("the second post came first"))
			}
		})
		return nil
	})
}

// Two processes with three conflicting steps each interleave in 20 ways. Steps on
// a word of one's own must neither hide any of those nor cost runs.
func TestExhaustMissesNoInterleaving(t *testing.T) {
	search := func(privateSteps int) (orders map[string]bool, runs int) {
		orders = map[string]bool{}
		s := func(w *World) error {
			var order []byte
			steps := func(p *Process, _ shm.File, words []shm.Word) {
				for range 3 {
					words[0].Store(1)
					order = append(order, byte('a'+p.ID))
					for range privateSteps {
						words[1+p.ID].Store(1)
					}
				}
			}
			race(w, steps, steps)
			if _, scripted := w.chooser.(*script); scripted {
				orders[string(order)] = true
			}
			return nil
		}
		coverage, err := Exhaust(s, 4, 0)
		if err != nil {
			t.Fatal(err)
		}
		return orders, coverage.Runs
	}
	plain, plainRuns := search(0)
	padded, paddedRuns := search(5)
	if len(plain) != 20 || len(padded) != 20 || paddedRuns != plainRuns {
		t.Errorf("%d orders in %d runs, and with private steps %d in %d", len(plain), plainRuns, len(padded), paddedRuns)
	}
}

func TestDeathAtEveryStep(t *testing.T) {
	var reached [4]bool
	expect(t, "", func(w *World) error {
		w.Deaths = 1
		race(w, func(p *Process, file shm.File, words []shm.Word) {
			if free, _ := file.TryLock(0, 1); !free {
				w.Fail(errors.New("the dead kept a byte lock"))
			}
			if p.Life > 0 {
				if words[1].Load() != 0 && words[0].Load() != 3 {
					w.Fail(errors.New("the dead ran a deferred store"))
				}
				reached[words[0].Load()] = true
				return
			}
			defer words[1].Store(1)
			for i := range uint64(3) {
				words[0].Post(i + 1)
			}
		})
		return nil
	})
	if slices.Contains(reached[:], false) {
		t.Errorf("successors found these counts: %v", reached)
	}
}

func TestLostWakeUpIsDeadlock(t *testing.T) {
	handOver := func(looksAgain bool) Scenario {
		return func(w *World) error {
			race(w, func(_ *Process, file shm.File, words []shm.Word) {
				if words[0].Store(1); shm.IsArmed(words[1].Load()) {
					file.Wake(&words[1])
				}
			}, func(_ *Process, file shm.File, words []shm.Word) {
				for words[0].Load() == 0 {
					if words[1].Store(shm.Armed); !looksAgain || words[0].Load() == 0 {
						file.Sleep(context.Background(), &words[1], nil, 1)
					}
				}
			})
			return nil
		}
	}
	expect(t, "", handOver(true))
	expect(t, "deadlock: process 1 sleeps", handOver(false))
}

func TestMisuseFails(t *testing.T) {
	one := func() int { return 1 }
	for complaint, b := range map[string]body{
		"SIGBUS: word 7": func(_ *Process, _ shm.File, words []shm.Word) { words[7].Load() },
		"torn value":     func(_ *Process, _ shm.File, words []shm.Word) { shm.CopyIn(words, make([]byte, 16)) },
		"took more than 1": func(p *Process, _ shm.File, words []shm.Word) {
			p.Do(&Op{Bound: one}, func() { words[0].Post(words[0].Load()) })
		},
		"waits for another": func(p *Process, file shm.File, _ []shm.Word) {
			p.Do(&Op{Bound: one}, func() { file.Nap(nil, 0, 1) })
		},
	} {
		expect(t, complaint, func(w *World) error {
			race(w, b, b)
			return nil
		})
	}
}

func FuzzReplay(f *testing.F) {
	for _, text := range []string{"seed7", "at", "at,1r1,3b0,4k0", "at,1r9", "at,1p-1", "at,2d0,2c1", "at,1x0", "all,2r0,1z1,1k1,1d0,1r1p1", "all,1t0", "seed", ""} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		err := Replay(func(w *World) error {
			if w.Deaths = 1; !strings.HasPrefix(text, "all") {
				w.Deaths = w.Choose(2)
			}
			post := func(_ *Process, _ shm.File, words []shm.Word) { words[0].Post(words[0].Load()) }
			race(w, post, post)
			return nil
		}, text, nil)
		if _, ran := errors.AsType[*Failure](err); ran && !errors.Is(err, errDiverged) {
			t.Error(err)
		}
	})
}
