//go:build ctsshook

package model

import (
	"testing"

	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/tests/subject"
)

// An access faults, as on a full disk, and the same handle carries on.

func TestFaultAtEveryStep(t *testing.T) {
	forEach(t, subject.WaitFree(), func(t *testing.T, s subject.Subject) {
		t.Run("every", func(t *testing.T) {
			exhaustAtLeast(t, s, 1, func(w *explore.World) error {
				o := newObject(w, s, 2)
				o.cast(role{warmUp: "wr", script: "lwrl"})
				o.cast(role{warmUp: "w", script: "wwl"})
				w.Faults = 2
				w.Run()
				return o.judge()
			})
		})
		t.Run("random", func(t *testing.T) {
			sample(t, budget(s, 150), func(w *explore.World) error {
				o := newObject(w, s, 3)
				for range oneOf(w, 2, 3) {
					o.cast(role{script: oneOf(w, "wwwwwwwwwwww", "llllllll", "wlwrwlwrwl")})
				}
				w.Faults, w.FullDisk, w.Deaths = oneOf(w, 1, 3, 10), w.Choose(2) == 1, oneOf(w, 0, 0, 1)
				w.Run()
				return o.judge()
			})
		})
	})
}

func TestLockFaultAtEveryStep(t *testing.T) {
	one := wish{weight: 1}
	forEach(t, subject.Locks(), func(t *testing.T, s subject.Subject) {
		t.Run("every", func(t *testing.T) {
			exhaustAtLeast(t, s, twoIfLong(), func(w *explore.World) error {
				a := newArena(w, s, 2, 1)
				a.cast(one, one)
				a.cast(one)
				w.Faults, w.FullDisk = 1, w.Choose(2) == 1
				w.Run()
				return a.judge()
			})
		})
		t.Run("random", func(t *testing.T) {
			sample(t, budget(s, 200), func(w *explore.World) error {
				a := newArena(w, s, 5, oneOf(w, 1, 1, 2))
				a.transient = w.Choose(3) == 0
				for range oneOf(w, 2, 3, 4) {
					a.cast(randomWishes(w, 4, a.limit)...)
				}
				w.Faults, w.FullDisk, w.Deaths = oneOf(w, 1, 3, 10), w.Choose(2) == 1, oneOf(w, 0, 0, 1)
				w.Run()
				return a.judge()
			})
		})
	})
}
