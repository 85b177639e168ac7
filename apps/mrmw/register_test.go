//go:build linux

package mrmw_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"strconv"
	"testing"
	"time"

	"example.com/ctssnode/apps/mrmw"
)

func wantError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got error %v, want %v", what, got, want)
	}
}

func TestValuesOfEveryLength(t *testing.T) {
	const most = 70
	forEachAlgorithm(t, func(t *testing.T, path string) {
		writer, reader := open(t, path), open(t, path)
		_, err := reader.Read(nil)
		wantError(t, "a new register", err, mrmw.ErrNeverWritten)
		var value []byte
		for range most + 1 {
			must(t, writer.Write(value))
			got, err := reader.Read([]byte("before"))
			if err != nil || string(got) != "before"+string(value) {
				t.Fatalf("wrote %q, read %q, %v", value, got, err)
			}
			value = append(value, byte(255-len(value)))
		}
		wantError(t, "a long value", writer.Write(value), mrmw.ErrTooLarge)
		if read(t, reader) != string(value[:most]) {
			t.Error("a refused write changed the value")
		}
	}, mrmw.WithMaxValue(most))
}

func TestTheLargestValue(t *testing.T) {
	path, value := newPath(t), bytes.Repeat([]byte("0123456789abcdef"), 1<<20)
	must(t, open(t, path, mrmw.WithMaxValue(len(value)), mrmw.WithSlots(256)).Write(value))
	if read(t, open(t, path)) != string(value) {
		t.Error("the value changed")
	}
}

func TestTheValueOutlivesItsWriters(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, path string) {
		for i := range 30 {
			r := open(t, path)
			if i > 0 && read(t, r) != strconv.Itoa(i-1) {
				t.Fatalf("after write %d: read %q", i-1, read(t, r))
			}
			must(t, r.Write([]byte(strconv.Itoa(i))))
			must(t, r.Close())
		}
	}, mrmw.WithSlots(2))
}

func TestWait(t *testing.T) {
	path := newPath(t)
	writer, r := open(t, path), open(t, path)
	wait := func(ctx context.Context, old []byte) <-chan string {
		result := make(chan string, 1)
		go func() {
			value, err := r.Wait(ctx, old)
			if err != nil {
				value = []byte(err.Error())
			}
			result <- string(value)
		}()
		time.Sleep(2 * time.Millisecond) // it usually sleeps by then, but need not
		return result
	}
	want := func(result <-chan string, want string) {
		t.Helper()
		if got := <-result; got != want {
			t.Errorf("the wait ended with %q, want %q", got, want)
		}
	}

	first := wait(t.Context(), nil)
	must(t, writer.Write(nil))
	want(first, "")

	// The goroutine that sleeps for all three gives up, and the same value is no change.
	ctx, cancel := context.WithCancel(t.Context())
	a, b, c := wait(ctx, []byte{}), wait(t.Context(), []byte{}), wait(t.Context(), []byte{})
	cancel()
	want(a, context.Canceled.Error())
	must(t, writer.Write(nil))
	must(t, r.Write([]byte("own")))
	want(b, "own")
	want(c, "own")

	a, b = wait(t.Context(), []byte("own")), wait(t.Context(), []byte("own"))
	must(t, r.Close())
	want(a, mrmw.ErrClosed.Error())
	want(b, mrmw.ErrClosed.Error())
}

func TestOpening(t *testing.T) {
	path := newPath(t)
	_, err := mrmw.Open(path, mrmw.WithMustExist())
	wantError(t, "a missing file", err, fs.ErrNotExist)
	_, err = os.Stat(path)
	wantError(t, "afterwards", err, fs.ErrNotExist)

	only := open(t, path, mrmw.WithSlots(1))
	_, err = mrmw.Open(path)
	wantError(t, "a full register", err, mrmw.ErrNoSlot)
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	_, err = mrmw.OpenContext(ctx, path)
	wantError(t, "a timed wait for a slot", err, context.DeadlineExceeded)

	time.AfterFunc(5*time.Millisecond, func() { only.Close() })
	r, err := mrmw.OpenContext(t.Context(), path)
	must(t, err)
	must(t, r.Sync())
	must(t, r.Close())
	wantError(t, "Write after Close", r.Write(nil), mrmw.ErrClosed)
	wantError(t, "Sync after Close", r.Sync(), mrmw.ErrClosed)
}

// Large values are copied by assembly, whose faults must become errors too.
func TestAFaultInALargeCopyIsAnError(t *testing.T) {
	const size = 1 << 20
	path, value := newPath(t), make([]byte, size)
	r := open(t, path, mrmw.WithSlots(1), mrmw.WithMaxValue(size))
	must(t, r.Write(value))
	must(t, r.Write(value))
	info, err := os.Stat(path)
	must(t, err)
	must(t, os.Truncate(path, info.Size()-size/2)) // through the second buffer
	must(t, r.Write(value))
	wantError(t, "a write to the half that is gone", r.Write(value), mrmw.ErrDamaged)
}

func TestTruncationIsAnError(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, path string) {
		r := open(t, path)
		must(t, r.Write([]byte("value")))
		for _, size := range []int64{0, 1 << 24} {
			must(t, os.Truncate(path, size))
			_, err := r.Read(nil)
			wantError(t, "Read", err, mrmw.ErrDamaged)
			wantError(t, "Write", r.Write(nil), mrmw.ErrDamaged)
		}
	})
}

func TestSteadyUseDoesNotAllocate(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, path string) {
		writer, reader, value := open(t, path), open(t, path), make([]byte, 64)
		n := testing.AllocsPerRun(100, func() {
			must(t, writer.Write(value))
			_, err := reader.Read(value[:0])
			must(t, err)
		})
		if n != 0 {
			t.Errorf("%v allocations", n)
		}
	})
}
