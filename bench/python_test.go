//go:build linux

package main

import "testing"

func TestWorstTreated(t *testing.T) {
	if wait, overtaken := worstTreated([]pythonEntry{{0, 1}, {3, 4}, {5, 6}, {2, 9}, {7, 10}}); wait != 7 || overtaken != 2 {
		t.Errorf("got a wait of %v and %v overtakers, want 7 and 2", wait, overtaken)
	}
}
