package mutex

import (
	"cmp"
	"context"
	"fmt"

	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/holdlock"
	"example.com/ctssnode/internal/kernel/proc"
)

// enter makes h a hold, in five stages. Only the last lets its death abandon the lock.
func (r *request) enter(ctx context.Context, h *Hold) error {
	h.kernel.Serve(&r.kernel)
	// 1. The region admits the request, in order of arrival.
	if err := r.queue(ctx, h); err != nil {
		return err
	}
	h.exclusive = h.mutex.self.Exclusive()
	if !h.kernel.Retake(r.path.Absolute, h.exclusive) { // which is stages 2 and 3, if a spare need not wait
		if err := r.awaitKernelLocks(ctx, h); err != nil {
			return err
		}
	}
	// 4. The hold moves to the caller's descriptor, if there is one.
	if err := r.moveToCarrier(ctx, h); err != nil {
		return err
	}
	// 5. It begins, unless the lock was paused or shrunk meanwhile, or its context has ended.
	if err := cmp.Or(r.awaitPermits(ctx, h), ctx.Err()); err != nil {
		return err
	}
	return r.begin(h)
}

// queue returns nil once the region has admitted the request.
func (r *request) queue(ctx context.Context, h *Hold) error {
	m := h.mutex
	if h.carrier != nil {
		if err := h.checkCarrier(r.Hold.Descriptor); err != nil {
			return err
		}
	}
	if r.Hold.Command != "" || r.Hold.Pid != 0 {
		m.pid, m.command = r.pid(), r.command()
	}
	var leaveLine func()
	m.region.Queued = func() {
		if r.vet(h) != nil {
			m.end() // and with it the wait
		} else if leaveLine == nil {
			leaveLine = h.kernel.WaitInLine()
			r.report(holdopt.InLine)
		}
	}
	entered, err := m.acquireStaged(ctx, r.weight, r.impatient)
	if leaveLine != nil {
		leaveLine()
	}
	if !entered {
		return cmp.Or(r.vet(h), err, ErrBusy)
	}
	return nil
}

func (r *request) awaitKernelLocks(ctx context.Context, h *Hold) error {
	if err := r.vet(h); err != nil {
		return err
	}
	waited := false
	notice := func(stage holdopt.Stage) error {
		waited = true
		return r.announce(h, stage)
	}
	// 2. The holders of a removed file of the same name end.
	if err := h.kernel.AwaitName(ctx, r.path.Now(), notice); err != nil {
		return err
	}
	// 3. The holders of flock(2) end.
	if err := h.kernel.AwaitFlock(ctx, h.exclusive, notice); err == holdlock.ErrSharedFlock {
		return fmt.Errorf("%w: %w", ErrOption, err)
	} else if err != nil || !waited {
		return err
	}
	return h.mutex.Describe(r.pid(), r.command())
}

// announce tells the caller and observers what an admitted request is about to wait for.
// It refuses the wait of a try.
func (r *request) announce(h *Hold, stage holdopt.Stage) error {
	if r.report(stage); r.impatient {
		return ErrBusy
	}
	return h.mutex.Describe(r.pid(), "("+string(stage)+") "+r.command())
}

func (r *request) pid() int { return cmp.Or(r.Hold.Pid, proc.Pid) }

func (r *request) command() string { return cmp.Or(r.Hold.Command, proc.OwnCommand()) }

func (r *request) moveToCarrier(ctx context.Context, h *Hold) error {
	if h.carrier == nil {
		return nil
	}
	// A long wait belongs before the move, where a kill leaves nothing on the descriptor.
	if err := r.awaitPermits(ctx, h); err != nil {
		return err
	} else if err := h.mutex.returnPermits(); err != nil {
		return err
	}
	if err := h.mutex.moveTo(h.carrier); err != nil || h.exclusive {
		return err
	}
	return h.checkSoleOnCarrier(r.Hold.Descriptor)
}

func (r *request) begin(h *Hold) error {
	self := h.mutex.self
	if err := self.Begin(r.abandoned || h.kernel.PredecessorDied(), h.kernel.FlockPid()); err != nil {
		return err
	}
	if h.abandoned = self.Abandoned(); r.Hold.Sync && (h.exclusive || h.abandoned) {
		return cmp.Or(h.mutex.region.File.Sync(), h.kernel.SyncFolders())
	}
	return nil
}
