package mrmw

import (
	"context"
	"sync"

	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A Register is one participant's handle, with a slot of its own. It is safe for
// goroutines, which take turns on it: wait-freedom holds between handles.
type Register struct {
	region      *layout.Region
	slot        int
	byConsensus bool            // the algorithm is Consensus
	life        context.Context // ended by Close
	end         context.CancelFunc
	calls       sync.WaitGroup // that use the region outside the gate

	gate       shm.Gate // guards the fields below
	closed     bool
	unfinished bool // see begin
	algorithm  algorithm
	writer     writer         // the same, or nil with consensus
	recorder   recorder       // or nil
	readSet    layout.ReadSet // of the last use of the algorithm, if that was a read
	futexes    layout.Cells   // see wait.go
	roster     layout.Roster
	woken      chan struct{} // not nil while a goroutine sleeps on the own futex
}

// Open joins the register at path, creating it if the file is missing or empty.
// It returns [ErrNoSlot] if every slot is busy. On other systems than Linux it
// returns [errors.ErrUnsupported].
func Open(path string, options ...Option) (*Register, error) {
	return open(context.Background(), path, false, layout.Collect(layout.Register, options))
}

// OpenContext is like [Open], but waits for a slot until ctx ends.
func OpenContext(ctx context.Context, path string, options ...Option) (*Register, error) {
	return open(ctx, path, true, layout.Collect(layout.Register, options))
}

func open(ctx context.Context, path string, patient bool, options layout.Options) (r *Register, err error) {
	r = new(Register)
	r.region, err = layout.Enter(ctx, path, options, format, patient, r.take)
	if err != nil {
		return nil, err
	}
	r.slot, r.byConsensus = r.region.Self(), r.region.Algorithm == Consensus
	r.life, r.end = context.WithCancel(context.Background())
	return r, nil
}

// take is the takeover of a slot.
func (r *Register) take(cells *layout.Cells) (err error) {
	r.futexes = cells.Take(futexWords)
	if r.woken == nil { // otherwise a goroutine of this handle sleeps on it
		r.futexes.At(cells.Self, 0).Post(0)
	}
	r.roster = cells.Roster()
	r.algorithm, err = takeAlgorithm(cells)
	r.writer, _ = r.algorithm.(writer)
	r.recorder = recorderOf(r.algorithm)
	return err
}

// begin prepares for a use of the algorithm. It sets unfinished, which the caller clears
// once the algorithm has returned. If that is still set, a fault stopped the last use
// half-way, as a kill would, and the handle recovers by taking over its own slot.
func (r *Register) begin() error {
	r.readSet.Reset()
	if r.closed || r.unfinished {
		return r.reenter()
	}
	r.unfinished = true
	return nil
}

func (r *Register) reenter() error {
	if r.closed {
		return ErrClosed
	}
	return r.region.Reenter(r.take)
}

// failed turns a fault on the mapping into the call's error, and leaves the gate.
func (r *Register) failed(snare *shm.Snare, cause any) error {
	defer r.gate.Leave()
	return snare.Sprung(cause)
}

// Slot returns the handle's slot.
func (r *Register) Slot() int { return r.slot }

// MaxValue returns the most bytes in a value.
func (r *Register) MaxValue() int { return r.region.MaxValue }

// Write replaces the value with a copy of value, which may be empty. If the
// process is killed meanwhile, the write takes effect before the process is gone,
// or never. The same goes for one that fails for want of space or by an I/O error,
// after which the handle can be used again. A value that is too large changes nothing.
//
// With the algorithms vitanyi-awerbuch, li-vitanyi and li-vitanyi-singlewriter a
// killed write may also take effect later, but not over one that began after the
// kill. With the last, the first handle to write is the only writer until it is
// closed or its process is gone, and the others get [ErrOtherWriter].
//
// With [Consensus] a write is not wait-free, and can end as [Register.CompareAndSwap] can.
func (r *Register) Write(value []byte) (err error) {
	if r.byConsensus {
		return r.writeByConsensus(context.Background(), value)
	}
	r.gate.Enter()
	snare := shm.SetSnare()
	defer func() {
		if snare.Set {
			err = r.failed(&snare, recover())
		}
	}()
	err = r.write(value)
	snare.Clear()
	r.gate.Leave()
	return err
}

func (r *Register) write(value []byte) (err error) {
	if !r.closed && len(value) > r.region.MaxValue {
		return r.region.CheckValue(len(value))
	}
	if err := r.begin(); err != nil {
		return err
	}
	shm.RaceEdge()
	if err := r.region.Vouch(nil); err != nil {
		return err
	}
	if err = r.writer.Write(value); err == nil {
		r.wakeAll()
	}
	r.unfinished = false
	r.region.Tend()
	return r.region.Vouch(err)
}

// Read appends the value to dst and returns the result, which is never nil. It
// allocates only if dst has no room. On an error, such as [ErrNeverWritten], it
// returns dst.
//
// With vitanyi-awerbuch and the li-vitanyi algorithms a read passes the value
// on, so it too can run out of space.
func (r *Register) Read(dst []byte) (value []byte, err error) {
	r.gate.Enter()
	snare := shm.SetSnare()
	defer func() {
		if snare.Set {
			value, err = dst, r.failed(&snare, recover())
		}
	}()
	if r.readSet.Valid() {
		room, length := r.readSet.Value()
		value = shm.CopyOut(dst, room, length)
		shm.RaceEdge()
		r.region.Tend()
		err = r.region.Vouch(nil)
	} else {
		value, err = r.read(dst)
	}
	snare.Clear()
	r.gate.Leave()
	if err != nil {
		return dst, err
	}
	return value, nil
}

func (r *Register) read(dst []byte) (value []byte, err error) {
	if err := r.begin(); err != nil {
		return nil, err
	}
	value, written, err := r.algorithm.Read(dst)
	if written && err == nil && r.recorder != nil {
		r.recorder.RecordReads(&r.readSet)
	}
	r.unfinished = false
	r.region.Tend()
	shm.RaceEdge()
	if !written && err == nil {
		err = ErrNeverWritten
	} else if value == nil {
		value = []byte{}
	}
	return value, r.region.Vouch(err)
}

// Sync flushes the register to its disk, so that the value survives a power cut
// unless a write follows. Without it a power cut leaves a whole earlier value or
// [ErrDamaged], never a mixture. Where reads pass the value on (see
// [Register.Read]), a read that follows counts as a write.
func (r *Register) Sync() error {
	r.gate.Enter()
	if r.closed {
		r.gate.Leave()
		return ErrClosed
	}
	r.calls.Add(1)
	defer r.calls.Done()
	r.gate.Leave()
	return r.region.File.Sync()
}

// Close gives up the slot, and ends each Wait with [ErrClosed]. The value stays.
func (r *Register) Close() error {
	r.gate.Enter()
	closed := r.closed
	r.closed = true
	r.readSet.Reset()
	r.gate.Leave()
	if closed {
		return ErrClosed
	}
	r.end()
	r.calls.Wait()
	return r.region.Close()
}
