package mutex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/kernel/fairflock"
	"example.com/ctssnode/internal/kernel/holdlock"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A hold on a folder, or with WithFlockOnly, has no region. It is flock(2), taken in the
// order of package fairflock, and then the lock on the file's name.

// WithFlockOnly makes [Acquire] and its kin lock any file, such as a database or the lock
// of another program, and never write to it. A missing file is created empty. A folder is
// locked in this way without the option.
//
// The lock is then flock(2) alone, and its waiters form the line of ctssnode flock. With no
// room to store anything, such a hold has one permit, never reports [Hold.Abandoned], is
// in order only among the requests of one user, and is not seen by [Inspect] or a [Mutex].
func WithFlockOnly() Option { return func(o *layout.Options) { holdopt.Of(&o.Hold).FlockOnly = true } }

// foundFolder reports whether a request failed to open a region because it is for a folder.
func (r *request) foundFolder(err error) bool {
	if !errors.Is(err, shm.ErrNotRegular) || r.Hold.NoFolder || r.Hold.Descriptor != nil {
		return false
	}
	info, err := os.Stat(r.path.Now())
	return err == nil && info.IsDir()
}

// runFlockOnly follows the path from file to file, as run does.
func (r *request) runFlockOnly(ctx context.Context) (*Hold, error) {
	if err := r.checkFlockOnly(); err != nil {
		return nil, r.explain(ctx, "open", err)
	}
	for {
		file, err := r.openAnyFile()
		if err != nil {
			return nil, r.explain(ctx, "open", err)
		}
		h := r.newHold()
		h.exclusive = r.weight != exclusion.Shared
		if h.kernel, err = holdlock.Open(file, nil, false); err != nil {
			return nil, r.explain(ctx, "open", err)
		}
		if err = r.enterFlockOnly(ctx, h, file); err == nil {
			return h, nil
		}
		_ = h.end(false) // without a region it cannot fail
		if err != holdlock.ErrRemoved && err != holdlock.ErrRenamed {
			return nil, r.explain(ctx, "lock", err)
		}
		r.report(holdopt.Moving)
	}
}

func (r *request) checkFlockOnly() error {
	if r.weight == badWeight {
		return errBadWeight
	}
	if r.Hold.NoFlock {
		return fmt.Errorf("%w: a hold on a folder or with WithFlockOnly is nothing but flock(2); "+
			"for WithoutFlock, give the lock a file of its own", ErrOption)
	}
	if r.weight > 1 || r.Limit > 1 || r.Slots != 0 || r.Algorithm != "" ||
		r.Hold.Permits != nil || r.Hold.Sync || r.Hold.Descriptor != nil {
		return fmt.Errorf("%w: a hold on a folder or with WithFlockOnly has one permit, and takes no weight, "+
			"limit, permits, slots, algorithm, sync or descriptor; for those, give the lock a file of its own", ErrOption)
	}
	return r.Options.Err()
}

func (r *request) openAnyFile() (*os.File, error) {
	for {
		file, err := fairflock.OpenFile(r.path.Now())
		if !errors.Is(err, fs.ErrNotExist) || r.MustExist {
			return file, err
		}
		created, err := shm.Open(r.path.Now(), shm.Access{Create: true, Mode: r.Mode, AnyFilesystem: true})
		if err == nil {
			err = created.Close()
		}
		if err != nil {
			if file, again := fairflock.OpenFile(r.path.Now()); again == nil {
				return file, nil // someone else made it first, and not for us to write
			}
			return nil, err
		}
	}
}

func (r *request) enterFlockOnly(ctx context.Context, h *Hold, file *os.File) error {
	mode := fairflock.Exclusive
	if !h.exclusive {
		mode = fairflock.Shared
	}
	var queued func()
	if !r.impatient {
		queued = func() { r.report(holdopt.InLine) }
	}
	h.kernel.OwnFlock(true)
	if taken, err := fairflock.Take(ctx, file, mode, fairflock.Caller{Pid: r.pid(), Command: r.command()}, queued); !taken {
		return cmp.Or(err, ErrBusy)
	}
	err := h.kernel.AwaitName(ctx, r.path.Now(), func(stage holdopt.Stage) error {
		if r.report(stage); r.impatient {
			return ErrBusy
		}
		return nil
	})
	return cmp.Or(err, ctx.Err())
}

// lineRegions gives package fairflock the lock that orders its lines.
type lineRegions struct{}

func init() { fairflock.Regions = lineRegions{} }

func (lineRegions) Open(path string, slots int, who fairflock.Caller, queued func()) (fairflock.Turn, error) {
	m, err := Open(path, WithSlots(slots), WithTransientSlot())
	if err != nil {
		return nil, err
	}
	m.pid, m.command, m.region.Queued = who.Pid, who.Command, queued
	return m, nil
}

func (lineRegions) List(path string) (all []fairflock.Waiter, overflow int, err error) {
	s, err := Inspect(path)
	for _, r := range slices.Concat(s.Holders, s.Waiters) {
		w := fairflock.Waiter{Caller: fairflock.Caller{Pid: r.Pid, Command: r.Command},
			Slot: r.Slot, Local: r.Local, Elapsed: r.Elapsed}
		if r.Weight == 0 {
			w.Mode = fairflock.Shared
		}
		all = append(all, w)
	}
	return all, s.Overflow, err
}

func (lineRegions) Now() time.Duration { return shm.Now() }
