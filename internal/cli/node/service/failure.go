package service

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/layout"
)

// invalid returns the error for a request that is wrong whatever the file.
func invalid(format string, args ...any) error { return exit.Usage.Errorf(format, args...) }

// codes has the word for each cause. The first that fits counts.
var codes = []struct {
	cause error
	code  string
}{
	{mrmw.ErrOutcomeUnknown, "outcome_unknown"},
	{context.Canceled, "cancelled"},
	{context.DeadlineExceeded, "timeout"},
	{layout.ErrMismatch, "mismatch"},
	{mrmw.ErrNoConsensus, "mismatch"},
	{layout.ErrForeign, "foreign"},
	{layout.ErrVersion, "version"},
	{layout.ErrFilesystem, "filesystem"},
	{layout.ErrDamaged, "damaged"},
	{layout.ErrTooLarge, "value"},
	{mrmw.ErrOtherWriter, "other_writer"},
}

type failure struct {
	Error string        `json:"error"`
	Code  string        `json:"code"`
	Errno syscall.Errno `json:"errno,omitempty"`
}

func failureLine(err error) string {
	if errors.Is(err, layout.ErrFilesystem) {
		err = fmt.Errorf("%w with any_filesystem", err)
	}
	f := failure{Error: err.Error(), Code: codeOf(err)}
	switch err {
	case context.DeadlineExceeded:
		f.Error = "the time ran out"
	case context.Canceled:
		f.Error = "the request was cancelled"
	}
	if !errors.As(err, &f.Errno) && errors.Is(err, fs.ErrNotExist) {
		f.Errno = syscall.ENOENT
	}
	return text.JSON(f)
}

func codeOf(err error) string {
	for _, known := range codes {
		if errors.Is(err, known.cause) {
			return known.code
		}
	}
	switch exit.Of(err) {
	case exit.Usage:
		return "invalid"
	case exit.BadData:
		return "value"
	}
	return "system"
}
