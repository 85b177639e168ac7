package fairflock

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// LineSlots is how many waiters can be listed. Any number can wait.
const LineSlots = 64

// A line orders those who wait for one scope of one file. Its head holds the
// region's lock: one exclusive caller, or a run of shared ones.
//
// The region exists only while it is in use. Removing it under a waiter would
// split the line in two, so each user first pins the file with a shared flock(2),
// and only the owner of an exclusive one removes it.
type line struct {
	folder folder
	file   proc.FileID
	scope  Scope
}

func (l line) path() string { return string(l.folder) + "/" + l.name() }

// A place is a caller's stay in a line.
type place struct {
	line line
	pin  int
	turn Turn
}

// reachHead joins the line, and returns once all ahead have left or can be
// served together with this request.
func (l line) reachHead(ctx context.Context, m Mode, who Caller, queued func()) (*place, error) {
	if err := l.folder.make(); err != nil {
		return nil, err
	}
	pin, err := l.pin(ctx)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", l.path(), err)
	}
	p := &place{line: l, pin: pin}
	var st unix.Stat_t
	fresh := unix.Fstat(pin, &st) == nil && st.Size == 0
	if fresh {
		_ = unix.Fchmod(pin, 0o600) // whatever the umask; a failure shows next
	}
	if err := p.awaitTurn(ctx, m, who, queued); err != nil {
		p.leave()
		return nil, err
	}
	if fresh { // each new region pays for removing the stale ones
		l.folder.sweep()
	}
	return p, nil
}

func (p *place) awaitTurn(ctx context.Context, m Mode, who Caller, queued func()) (err error) {
	if p.turn, err = Regions.Open(p.line.path(), LineSlots, introduce(who), queued); err != nil {
		return err
	}
	if m == Shared {
		return p.turn.LockShared(ctx)
	}
	return p.turn.Lock(ctx)
}

// leave lets the next in line go on. The last to leave removes the region.
func (p *place) leave() {
	if p.turn != nil {
		_ = p.turn.Close() // the kernel frees the slot in any case
	}
	unix.Close(p.pin)
	p.line.removeIfUnused()
}

// pin creates the region's file if need be, and keeps it from being removed until
// the descriptor is closed.
func (l line) pin(ctx context.Context) (int, error) {
	const tries = 1000 // for a remover that is preempted, not frozen
	pauses := sys.Backoff{First: time.Millisecond, Longest: time.Millisecond}
	for range tries {
		fd, pinned, err := l.lockFile(unix.O_CREAT, unix.LOCK_SH)
		if pinned || err != nil {
			return fd, err
		}
		if err := pauses.Sleep(ctx); err != nil {
			return -1, err
		}
	}
	return -1, errors.New("another process keeps it locked")
}

func (l line) removeIfUnused() {
	if fd, alone, _ := l.lockFile(0, unix.LOCK_EX); alone {
		_ = unix.Unlink(l.path()) // or else the next sweep tries again
		unix.Close(fd)
	}
}

// lockFile opens the region's file, and keeps it open only if it could lock it.
func (l line) lockFile(flags, how int) (fd int, locked bool, err error) {
	fd, err = openFD(l.path(), flags|unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return -1, false, err
	}
	if locked, err = lockUnlessRemoved(fd, how); !locked {
		unix.Close(fd)
	}
	return fd, locked, err
}

// lockUnlessRemoved never waits. A file that was removed after it was opened is of
// no use: a lock on it says nothing about the file that has its name now.
func lockUnlessRemoved(fd, how int) (bool, error) {
	err := unix.Flock(fd, how|unix.LOCK_NB)
	if err == unix.EAGAIN {
		return false, nil
	}
	var st unix.Stat_t
	if err == nil {
		err = unix.Fstat(fd, &st)
	}
	return st.Nlink > 0, err
}
