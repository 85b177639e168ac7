package mrmw

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"time"

	"example.com/ctssnode/internal/kernel/sys"
	"example.com/ctssnode/internal/kernel/workdir"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Reader reads a register without write access to its file. It takes no slot and
// stores nothing, so there can be any number, and writers do nothing for them. It is
// safe for goroutines, which take turns on it.
//
// Its reads are linearizable with everyone else's, and no frozen or dead writer
// delays them. But they are not wait-free: a read starts again if a write gets in
// its way, and a writer that never pauses can keep a large value from being read.
type Reader struct {
	path     workdir.Path
	options  layout.Options
	attempts int // after which a read fails with layout.ErrOvertaken; 0 for no limit
	closed   chan struct{}

	gate shm.Gate // guards the view
	view *view    // nil once closed
}

// OpenReader opens the register at path for reading only. It never creates one. It
// returns [ErrNeedsSlot] if the file has format version 1, or an algorithm whose
// readers must write.
func OpenReader(path string, options ...Option) (*Reader, error) {
	return openReader(workdir.Pin(path), layout.Collect(layout.Register, options), 0)
}

func openReader(path workdir.Path, options layout.Options, attempts int) (*Reader, error) {
	view, err := openView(path.Now(), options)
	if err != nil {
		return nil, layout.OpenError(path.Given, err)
	}
	return &Reader{path: path, options: options, attempts: attempts, closed: make(chan struct{}), view: view}, nil
}

// Read appends the value to dst and returns the result, which is never nil. It
// allocates only if dst has no room. On an error, such as [ErrNeverWritten], it
// returns dst.
//
// It stays with the file that it has, even if that is replaced, until a [Reader.Wait].
// On overlayfs it may move sooner.
func (r *Reader) Read(dst []byte) ([]byte, error) { return r.read(context.Background(), dst) }

// read leaves the gate between attempts, so that Close can end them.
func (r *Reader) read(ctx context.Context, dst []byte) ([]byte, error) {
	for room, made := dst, 1; ; made++ {
		r.gate.Enter()
		value, err := r.attempt(room)
		r.gate.Leave()
		if err == layout.ErrOvertaken && (r.attempts == 0 || made < r.attempts) {
			if room, err = value, ctx.Err(); err == nil {
				continue
			}
		}
		if err != nil {
			return dst, err
		}
		return orEmpty(value), nil
	}
}

func (r *Reader) attempt(dst []byte) ([]byte, error) {
	if r.view == nil {
		return dst, ErrClosed
	}
	if r.view.outdated() {
		if err := r.reopen(); err != nil {
			return dst, err
		}
	}
	if value, ok := r.view.reread(dst); ok {
		return value, nil
	}
	return r.view.read(dst)
}

// reopen moves to the register that the path names now, if there is one yet.
func (r *Reader) reopen() error {
	next, err := openView(r.path.Now(), r.options)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return layout.OpenError(r.path.Absolute, err)
	}
	last := r.view
	r.view = next
	return last.region.Close()
}

// No writer knows of a Reader, so Wait polls: often at first, and then less so. Waking
// up is nearly all that a poll costs, unless it asks the kernel about the path.
const (
	firstPoll, longestPoll = 250 * time.Microsecond, 40 * time.Millisecond
	pathPoll               = 160 * time.Millisecond
)

// Wait returns the value once it differs from old, which may be at once. A nil old
// stands for a register that was never written, so any value ends that wait. It looks
// at least every 40 ms, and others may use the handle meanwhile.
//
// If the file is replaced, the Reader moves to the new one within 0.2 s. While the path
// names none, it stays with the old.
//
// A register keeps only its latest value, so Wait can miss short-lived ones.
func (r *Reader) Wait(ctx context.Context, old []byte) ([]byte, error) {
	var value []byte
	var last moment
	timer := time.NewTimer(firstPoll)
	defer timer.Stop()
	pauses := sys.Backoff{First: firstPoll, Longest: longestPoll}
	for untilPathPoll := time.Duration(0); ; {
		now, err := r.poll(untilPathPoll <= 0)
		if untilPathPoll <= 0 {
			untilPathPoll = pathPoll
		}
		if err == nil && now != last {
			if value, err = r.read(ctx, value[:0]); err == nil && (old == nil || !bytes.Equal(value, old)) {
				return value, nil
			}
		}
		if err != nil && err != ErrNeverWritten {
			return nil, err
		}
		pause := pauses.Next()
		last, untilPathPoll = now, untilPathPoll-pause
		timer.Reset(pause)
		select {
		case <-timer.C:
		case <-r.closed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (r *Reader) poll(followPath bool) (moment, error) {
	r.gate.Enter()
	defer r.gate.Leave()
	if r.view == nil {
		return moment{}, ErrClosed
	}
	now, err := r.view.now()
	if err == nil && !r.view.outdated() && !(followPath && r.view.replaced(r.path.Now())) {
		return now, nil
	}
	if failure := r.reopen(); failure != nil { // after damage too, since the file may hold a new region
		return moment{}, cmp.Or(err, failure)
	}
	return r.view.now()
}

// Close unmaps the file, and ends each Read and Wait with [ErrClosed].
func (r *Reader) Close() error {
	r.gate.Enter()
	last := r.view
	r.view = nil
	r.gate.Leave()
	if last == nil {
		return ErrClosed
	}
	close(r.closed)
	return last.region.Close()
}
