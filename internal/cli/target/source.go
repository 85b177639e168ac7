package target

import (
	"errors"
	"io/fs"
	"slices"
	"syscall"

	"example.com/ctssnode/apps/mrmw"
)

// A Source is a register that is open for reading, with a slot or without.
type Source interface {
	Read(dst []byte) ([]byte, error)
	Close() error
}

// noEntry are the failures to take a slot that do not stop a reader without one.
var noEntry = []error{mrmw.ErrNoSlot, fs.ErrPermission, syscall.EROFS, syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG}

// Source opens a register for reading. It prefers a slot, with which reads are
// wait-free. It waits for one only if the file cannot be read without.
func (s Spec) Source() (Source, error) {
	register, refusal := mrmw.Open(s.Path, s.Apply)
	if refusal == nil {
		return register, nil
	} else if !slices.ContainsFunc(noEntry, func(cause error) bool { return errors.Is(refusal, cause) }) {
		return nil, OpenError(refusal)
	}
	reader, err := mrmw.OpenReader(s.Path, s.Apply)
	switch {
	case err == nil:
		return reader, nil
	case errors.Is(err, mrmw.ErrNeedsSlot) && errors.Is(refusal, mrmw.ErrNoSlot):
		return s.Register()
	case errors.Is(err, mrmw.ErrNeedsSlot) && !errors.Is(refusal, fs.ErrPermission) && !errors.Is(refusal, syscall.EROFS):
		err = refusal // which says how to make room
	}
	return nil, OpenError(err)
}
