//go:build !linux

package service

import (
	"errors"
	"os"
)

func connect(func()) (transport, int, error) { return nil, 0, errors.ErrUnsupported }

func newSocket(*os.File) (transport, error) { return nil, errors.ErrUnsupported }
