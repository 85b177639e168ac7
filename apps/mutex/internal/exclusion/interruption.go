package exclusion

import (
	"context"

	"example.com/ctssnode/layout"
)

// An Interruption says when a wait must end.
type Interruption struct {
	Caller context.Context
	Handle context.Context // ends when the handle is closed
}

// Err returns why the wait must end, or nil.
func (i Interruption) Err() error {
	if i.Handle.Err() != nil {
		return layout.ErrClosed
	}
	return i.Caller.Err()
}

// During runs a wait with a context that ends with either.
func (i Interruption) During(wait func(context.Context)) {
	ctx, cancel := context.WithCancel(i.Caller)
	defer cancel()
	defer context.AfterFunc(i.Handle, cancel)()
	wait(ctx)
}
