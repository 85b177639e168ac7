//go:build ctsshook

package model

import (
	"slices"
	"testing"

	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

// Every test here checks P0 to P4 or linearizability, that no value is torn, and
// that each call stays within its step bound.

func TestEverySchedule(t *testing.T) {
	longestOperations := []string{"li-vitanyi", "li-vitanyi-singlewriter"}
	plays := []struct {
		name   string
		deaths int
		roles  []role
	}{
		{"two", 0, []role{{script: "wlw"}, {script: "wrw"}}},
		{"three", 0, []role{{warmUp: "w", script: "ww"}, {script: "wl"}, {warmUp: "wr", script: "r"}}},
		{"takeover", 2, []role{{warmUp: "w", script: "www"}, {warmUp: "r", script: "rr"}}},
		{"creation", 1, []role{{late: true, script: "w"}, {late: true, script: "r"}}},
	}
	forEach(t, subject.WaitFree(), func(t *testing.T, s subject.Subject) {
		for _, play := range plays {
			t.Run(play.name, func(t *testing.T) {
				deviations := 2
				if s.Kind == layout.CTSS && play.name != "two" { // the register runs the same code with two
					deviations = twoIfLong()
				}
				if play.name == "three" && slices.Contains(longestOperations, s.Algorithm) && !harness.Long() {
					t.Skip("set CTSS_LONG=1")
				}
				exhaustAtLeast(t, s, deviations, func(w *explore.World) error {
					o := newObject(w, s, len(play.roles))
					for _, r := range play.roles {
						o.cast(r)
					}
					w.Deaths = play.deaths
					w.Run()
					return o.judge()
				})
			})
		}
	})
}

// A few hundred labelings take every digit round its cycle many times.
func TestRandomSchedules(t *testing.T) {
	forEach(t, subject.WaitFree(), func(t *testing.T, s subject.Subject) {
		sample(t, budget(s, 2000), func(w *explore.World) error {
			processes, length := oneOf(w, 2, 3, 3, 4, 4, 5, 7), oneOf(w, 10, 30, 30, 100, 400)
			o := newObject(w, s, processes)
			if o.tight = w.Choose(4) == 0; o.tight {
				o.slots = processes
			}
			w.OnDisk = w.Choose(4) == 0
			for range processes {
				mix := oneOf(w, "w", "wwwr", "wrl", "wrrrll", "wwwwwwrrllo")
				script := make([]byte, length)
				for i := range script {
					script[i] = mix[w.Choose(len(mix))]
				}
				o.cast(role{script: string(script), late: w.Choose(3) == 0})
			}
			w.Deaths = oneOf(w, 0, 3, length)
			w.Run()
			return o.judge()
		})
	})
}

// A label takes a second word from 23 slots on, and a handshake from 65.
func TestManySlots(t *testing.T) {
	harness.SkipIfShort(t)
	forEach(t, subject.WaitFree(), func(t *testing.T, s subject.Subject) {
		sample(t, budget(s, 100), func(w *explore.World) error {
			processes := 24
			if s.IsDefault() {
				processes = oneOf(w, 24, 66)
			}
			o := newObject(w, s, processes)
			for id := range processes {
				r := role{warmUp: "w", script: "w"}
				if id < 2 || id >= processes-3 {
					r.script = oneOf(w, "wwwwwwwwww", "wlwlwr")
				}
				o.cast(r)
			}
			w.Deaths = 3
			w.Run()
			return o.judge()
		})
	})
}
