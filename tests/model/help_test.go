//go:build ctsshook

package model

import (
	"errors"
	"testing"

	"example.com/ctssnode/internal/verify/explore"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/subject"
)

// A helper in the snapshot must not answer one help request with a scan for an earlier
// one that had the same token. Random schedules do not get there:
//
//  1. A writer starves a scanner up to its help request, and stops. No one needs to help.
//  2. A helper sees that help request, and stalls before it writes its receipt.
//  3. The scanner starves again, picks the same token, and stalls before it asks for help.
//  4. The helper goes on. Both write some more, and the writer stalls in a write.
//  5. The scanner goes on. A scan from step 4 would name buffers that were not lent.
func TestHelpThatComesLate(t *testing.T) {
	s := subject.Subject{Kind: layout.CTSS, Algorithm: "gls"}
	sample(t, budget(s, 30), func(w *explore.World) error {
		o := newObject(w, s, 3)
		writer, helper := newPuppet(o), newPuppet(o)
		w.Go(func(p *explore.Process) {
			scanner := o.join(p)
			p.Ready()
			var question *shm.Word
			starving, stage := true, 1
			w.OnStep = func(q *explore.Process, step shm.Step, word *shm.Word) {
				if q != p {
					writer.heed(q, step)
					helper.heed(q, step)
					return
				}
				switch asks := step == shm.Store && question != nil && word != question; {
				case step == shm.Store && question == nil:
					question = word
				case asks && stage == 1:
					starving = false
				case asks && stage == 2: // this withdraws the first help request
					starving, stage = true, 3
				case asks && stage == 3:
					starving, stage = false, 4
					helper.write(p, 0)
					for range w.Choose(10) {
						oneOf(w, writer, helper).write(p, 0)
					}
					writer.write(p, 1)
				case starving:
					writer.write(p, 0)
				}
			}
			o.do(p, scanner, subject.Latest)
			helper.write(p, 4) // after its refresh of the roster, its question and its label
			stage = 2
			o.do(p, scanner, subject.Latest)
			if stage != 4 || !writer.busy {
				w.Fail(errors.New("the scanner did not ask for help twice; bring this test up to date"))
			}
			o.do(p, scanner, subject.Latest)
			writer.over, helper.over = true, true
		})
		w.Run()
		w.OnStep = nil
		return o.judge()
	})
}

// A puppet is a process that writes when it is told to.
type puppet struct {
	process        *explore.Process
	moving, busy   bool
	over           bool
	storesToAStall int
}

func newPuppet(o *object) *puppet {
	u := new(puppet)
	o.world.Go(func(p *explore.Process) {
		handle := o.join(p)
		u.process = p
		for p.Ready(); u.rest(); u.busy = false {
			u.busy = true
			o.do(p, handle, subject.Write)
			u.moving = false
		}
	})
	return u
}

func (u *puppet) rest() (more bool) {
	u.process.Await(func() bool { return u.moving || u.over })
	return !u.over
}

// write returns once the puppet has finished a write, or has stalled before the
// given one of its fenced stores.
func (u *puppet) write(p *explore.Process, stallAt int) {
	u.moving, u.storesToAStall = true, stallAt
	p.Await(func() bool { return !u.moving })
}

func (u *puppet) heed(p *explore.Process, step shm.Step) {
	if p == u.process && step == shm.Store {
		if u.storesToAStall--; u.storesToAStall == 0 {
			u.moving = false
			u.rest()
		}
	}
}
