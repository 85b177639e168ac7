package sys_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"example.com/ctssnode/internal/kernel/sys"
)

func TestPausesDoubleUpToTheLongest(t *testing.T) {
	b := sys.Backoff{First: 3, Longest: 20}
	got := []time.Duration{b.Next(), b.Next(), b.Next(), b.Next(), b.Next()}
	b.Reset()
	if got = append(got, b.Next()); !slices.Equal(got, []time.Duration{3, 6, 12, 20, 20, 3}) {
		t.Errorf("the pauses are %v", got)
	}
}

func TestAnEndedContextEndsThePause(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	b := sys.Backoff{First: time.Hour, Longest: time.Hour}
	if err := b.Sleep(ctx); err != context.Canceled {
		t.Errorf("Sleep returned %v", err)
	}
}
