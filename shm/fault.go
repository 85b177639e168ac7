package shm

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// ErrDamaged means that a region holds something that no participant would have
// stored: the file was corrupted, truncated or overwritten.
var ErrDamaged = errors.New("damaged region")

// ErrTruncated means that the file was cut short or overwritten while it was mapped.
// It is an [ErrDamaged].
var ErrTruncated = fmt.Errorf("%w: the file was truncated or overwritten while in use; "+
	"let its users end, then remove it", ErrDamaged)

// Trap and Catch turn a fault on a mapping into an error for the rest of a
// function:
//
//	defer shm.Catch(shm.Trap(), &err)
//
// The error is ErrTruncated only if the file was cut or overwritten. A sound file
// can fault too, for want of space or by an I/O error, and be usable again later.
// The function then stopped at some step, as if it had been killed.
func Trap() (previous bool) { return debug.SetPanicOnFault(true) }

// Catch must be deferred directly. See [Trap].
func Catch(previous bool, err *error) {
	debug.SetPanicOnFault(previous)
	if cause := recover(); cause != nil {
		*err = faultOf(cause)
	}
}

func faultOf(cause any) error {
	fault, isFault := cause.(interface{ Addr() uintptr })
	if !isFault {
		panic(cause)
	}
	if imitated, explained := cause.(interface{ Unwrap() error }); hooked && explained {
		return imitated.Unwrap()
	}
	return explainFault(fault.Addr())
}

// A Snare does the job of [Trap] and [Catch] on paths of a few nanoseconds. Catch calls
// recover on every return, and a Snare only after a panic:
//
//	snare := shm.SetSnare()
//	defer func() {
//		if snare.Set {
//			err = snare.Sprung(recover())
//		}
//	}()
//	...
//	snare.Clear()
type Snare struct{ Set, previous bool }

// SetSnare makes a fault panic.
func SetSnare() Snare { return Snare{true, Trap()} }

// Clear undoes SetSnare.
func (s *Snare) Clear() {
	s.Set = false
	debug.SetPanicOnFault(s.previous)
}

// Sprung returns the error for the panic of a fault, and repeats any other.
func (s *Snare) Sprung(cause any) error {
	s.Clear()
	return faultOf(cause)
}
