package bubble

import (
	"testing"
	"testing/synctest"
)

// The runtime promises neither of the two signs, so this is the test to watch at an upgrade of Go.
func TestBubblesAreToldApart(t *testing.T) {
	seen := map[ID]bool{Unknown: true, Current(): true}
	if Current() != Outside {
		t.Error("the test is taken to be in bubble", Current())
	}
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			other := make(chan ID)
			go func() { other <- Current() }()
			if id, others := Current(), <-other; seen[id] || id != others {
				t.Errorf("two goroutines of a new bubble are in %d and %d", id, others)
			}
			seen[Current()] = true
		})
	}
}
