//go:build !linux

package holdlock

import (
	"context"
	"errors"
	"io/fs"
	"os"
)

// Locks cannot be opened on this system, so no method is ever called.
type Locks struct{}

func Open(*os.File, *os.File, bool) (*Locks, error) { return nil, errors.ErrUnsupported }

func (*Locks) AwaitName(context.Context, string, Notice) error { return errors.ErrUnsupported }
func (*Locks) AwaitFlock(context.Context, bool, Notice) error  { return errors.ErrUnsupported }
func (*Locks) Files() ([]*os.File, error)                      { return nil, errors.ErrUnsupported }
func (*Locks) SyncFolders() error                              { return errors.ErrUnsupported }
func (*Locks) WaitInLine() func()                              { return func() {} }
func (*Locks) PredecessorDied() bool                           { return false }
func (*Locks) Removed() bool                                   { return false }
func (*Locks) FlockPid() int                                   { return 0 }
func (*Locks) Mode() fs.FileMode                               { return 0 }
func (*Locks) Unlock(bool) bool                                { return false }
func (*Locks) Reopens(string, func(int64) bool) bool           { return false }
func (*Locks) Retake(string, bool) bool                        { return false }
func (*Locks) Release(bool)                                    {}
func (*Locks) OwnFlock(bool)                                   {}
func (*Locks) Serve(*Request)                                  {}
func (*Locks) YieldFlockTo(int, bool)                          {}
func (*Locks) ResumeFlock()                                    {}
func (*Locks) Unflock()                                        {}

func NameOf(*os.File) (name, link string) { return "", "" }
func LockedBy(*os.File) func(int64) bool  { return nil }
