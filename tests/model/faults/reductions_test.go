//go:build ctsshook

package faults

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"testing"
)

var (
	failedPlay = regexp.MustCompile(`--- FAIL: TestPlaysAtRandom/(\w+)/(\S+)`)
	// The explorer's own complaints, such as that of too many states, are no finds.
	complaint = regexp.MustCompile(`(?m)^ +\w+_test.go:\d+: ([^{\s].*)`)
	noFind    = regexp.MustCompile(`^explore: `)
)

// Whatever random schedules find in a play, the search of all its schedules must find too.
func TestReductionsLoseNoFault(t *testing.T) {
	if os.Getenv("CTSS_PROVE") != "full" {
		t.Skip("too slow for this run; scripts/prove runs it")
	}
	var shown, found int
	for _, f := range slices.Concat(faults, moreFaults) {
		t.Run(f.name, func(t *testing.T) {
			overlay := f.plant(t)
			output, err := runTests(t, "^TestPlaysAtRandom$", model, overlay)
			if err == nil {
				t.Skip("it shows in no play")
			}
			play := failedPlay.FindSubmatch(output)
			if play == nil {
				t.Fatalf("%v:\n%s", err, output)
			}
			shown++
			output, _ = runTests(t, fmt.Sprintf("^TestAllSchedules$/^%s$/^%s$", play[1], play[2]), model, overlay)
			said := complaint.FindSubmatch(output)
			if said == nil || noFind.Match(said[1]) {
				t.Fatalf("the search of %s/%s did not find it:\n%s", play[1], play[2], output)
			}
			found++
			t.Logf("%s/%s: %s", play[1], play[2], said[1])
		})
	}
	if shown == 0 {
		t.Error("no fault shows in any play")
	}
	fmt.Printf("covered planted faults: %d show in a play, and the search finds %d of them\n", shown, found)
}
