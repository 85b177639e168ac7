//go:build !linux

package fairflock

import (
	"context"
	"errors"
	"os"
)

func OpenFile(string) (*os.File, error) { return nil, errors.ErrUnsupported }

func Take(context.Context, *os.File, Mode, Caller, func()) (bool, error) {
	return false, errors.ErrUnsupported
}
