package mrmw

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"syscall"
	"time"

	"example.com/ctssnode/internal/kernel/sys"
	"example.com/ctssnode/internal/kernel/workdir"
	"example.com/ctssnode/layout"
)

// Watch yields the value of the register at path, and then each different one that it
// sees. A register keeps only its latest value, so short-lived ones can be missed, but
// never the last. Each value is the caller's to keep or alter.
//
// It follows the path. It waits for a file that is missing or was never written, and moves
// to one that replaces it within 0.2 s. It creates nothing. With [WithMustExist], a file
// that is missing at the start is an error.
//
// The sequence ends only with an error, which is ctx.Err() once ctx has ended. Leaving
// the loop frees all that Watch has opened.
//
// It reads as a [Reader] does, and so sees a write within 40 ms. It needs no write access
// and keeps no slot, so any number can watch. Only a file for which [OpenReader] returns
// [ErrNeedsSlot] needs both. There, watchers keep at most half of the slots, and give
// those up to whoever waits for one. A watcher that has none looks once a second.
func Watch(ctx context.Context, path string, options ...Option) iter.Seq2[[]byte, error] {
	return watch(ctx, workdir.Pin(path), layout.Collect(layout.Register, options))
}

func watch(ctx context.Context, path workdir.Path, options layout.Options) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		w := watcher{path: path, options: options, mustExist: options.MustExist}
		w.options.MustExist = true
		defer w.closeReader()
		for {
			value, err := w.next(ctx)
			if !yield(value, err) || err != nil {
				return
			}
		}
	}
}

// A watcher is the state of one loop over [Watch]. Between values it has no slot, so a
// slow loop keeps no one out.
type watcher struct {
	path      workdir.Path
	options   layout.Options
	mustExist bool    // until the file was found once
	reader    *Reader // or nil
	last      []byte  // a copy of the last value; nil before the first
}

// These end a look that found no new value, and no reason to give up.
var (
	errLookAgain = errors.New("look again at once")
	errLookLater = errors.New("look again after a pause")
)

// longestSlotPause is the longest between two looks that each take a slot, which is costly.
const longestSlotPause = time.Second

// watchAttempts is how often writers may spoil a read before a watcher tries it with a slot.
const watchAttempts = 64

// next waits for a value that differs from the last.
func (w *watcher) next(ctx context.Context) ([]byte, error) {
	forFile := sys.Backoff{First: longestPoll, Longest: pathPoll}
	forSlot := sys.Backoff{First: longestPoll, Longest: longestSlotPause}
	for ctx.Err() == nil {
		value, err := w.look(ctx)
		missing := errors.Is(err, fs.ErrNotExist)
		w.mustExist = w.mustExist && missing
		switch {
		case err == nil:
			w.last = append(orEmpty(w.last)[:0], value...)
			return value, nil
		case err == errLookAgain:
		case err == errLookLater:
			_ = forSlot.Sleep(ctx) // the loop sees its end
		case missing && !w.mustExist:
			_ = forFile.Sleep(ctx)
		case ctx.Err() == nil:
			return nil, err
		}
	}
	return nil, ctx.Err()
}

// look waits without a slot wherever it can.
func (w *watcher) look(ctx context.Context) (value []byte, err error) {
	if w.reader == nil {
		w.reader, err = openReader(w.path, w.options, watchAttempts)
	}
	if err == nil {
		value, err = w.waitWithoutSlot(ctx)
	}
	switch refusal := err; {
	case errors.Is(refusal, ErrNeedsSlot):
		w.closeReader()
		if value, err = w.waitWithSlot(ctx); errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
			err = refusal // which has the remedies
		}
	case refusal == layout.ErrOvertaken:
		return w.readPastWriters(ctx)
	}
	return value, err
}

// touchInterval is how often a watcher refreshes the times of a file that no one writes, as
// an open handle does, so that a cleaner of old files leaves it alone.
var touchInterval = time.Hour

func (w *watcher) waitWithoutSlot(ctx context.Context) ([]byte, error) {
	untilTouch, cancel := context.WithTimeout(ctx, touchInterval)
	defer cancel()
	value, err := w.reader.Wait(untilTouch, w.last)
	if err != context.DeadlineExceeded || ctx.Err() != nil {
		return value, err
	}
	if region, err := layout.Open(ctx, w.path.Now(), w.options, format); err == nil { // which takes no slot
		region.Close()
	}
	return nil, errLookAgain
}

func (w *watcher) closeReader() {
	if w.reader != nil {
		w.reader.Close()
		w.reader = nil
	}
}
