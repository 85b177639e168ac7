package sys

import (
	"context"
	"time"
)

// A Backoff paces a poll. Its pauses double from First up to Longest, so a short wait
// ends soon and a long one costs little.
type Backoff struct {
	First, Longest time.Duration

	last time.Duration
}

// Next returns the length of the next pause.
func (b *Backoff) Next() time.Duration {
	b.last = min(max(2*b.last, b.First), b.Longest)
	return b.last
}

// Reset makes the next pause the shortest again.
func (b *Backoff) Reset() { b.last = 0 }

// Sleep makes the next pause. If ctx ends first, it returns ctx.Err().
func (b *Backoff) Sleep(ctx context.Context) error {
	timer := time.NewTimer(b.Next())
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-timer.C:
		return nil
	}
}
