//go:build ctsshook

package faults

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// rareFaults gives a play for each fault that random schedules seldom find in any.
var rareFaults = map[string]string{
	"a sole rival among several":                                           "lock/weights",
	"a try that takes a newcomer's life for its predecessor's":             "lock/try-and-takeover",
	"a try that counts a dead holder while its slot is taken over":         "lock/try-and-takeover",
	"a takeover that wakes no one":                                         "lock/takeover",
	"a passer on older terms that is not counted":                          "lock/two-arrive-and-shrink",
	"a woken waiter that wakes no others":                                  "lock/readers-in-line",
	"a sleeper behind a holder and a doorway that watches only the holder": "lock/writer-and-reader-arrive",
	"a joiner that tells the others before it is present":                  "register/visitor",
	"a stale word that is cleared without a fence":                         "register/visitor",
	"a joiner that takes the others for told if its slot is present":       "register/takeover",
	"a scan that asks nothing of the absent":                               "register/new-writer",
	"a writer that does not answer a newcomer":                             "register/new-reader",
	"a read set that overlooks a newcomer":                                 "register/repeated-reads",
}

var (
	unplayed   = regexp.MustCompile(`dolevshavit|haldarvitanyi|shooting|matrix`)
	failedPlay = regexp.MustCompile(`--- FAIL: TestPlaysAtRandom/(\S+)`)
	complaint  = regexp.MustCompile(`(?m)^ +\w+_test.go:\d+: ([^{\s].*)`)
)

// Whatever random schedules find in a play, the search of all its schedules must find too.
func TestReductionsLoseNoFault(t *testing.T) {
	if os.Getenv("CTSS_PROVE") != "full" {
		t.Skip("too slow for this run; scripts/prove runs it")
	}
	var planted, shown, found int
	for _, f := range slices.Concat(faults, moreFaults) {
		if unplayed.MatchString(f.file) {
			continue
		}
		t.Run(f.name, func(t *testing.T) {
			planted++
			overlay, play := f.plant(t), rareFaults[f.name]
			if play == "" {
				play = findAtRandom(t, overlay)
			}
			shown++
			output, _ := runTests(t, "^TestAllSchedules$/^"+strings.ReplaceAll(play, "/", "$/^")+"$", model, overlay)
			// The explorer's own complaints, such as that of too many states, are no finds.
			said := complaint.FindSubmatch(output)
			if said == nil || bytes.HasPrefix(said[1], []byte("explore: ")) {
				t.Fatalf("the search of %s did not find it:\n%s", play, output)
			}
			found++
			t.Logf("%s: %s", play, said[1])
		})
	}
	if shown == 0 {
		t.Error("no fault shows in any play")
	}
	fmt.Printf("covered %d planted faults: %d show in a play, and the search finds %d of those\n", planted, shown, found)
}

// findAtRandom returns a play in which a fault shows, or skips the test.
func findAtRandom(t *testing.T, overlay string) string {
	output, err := runTests(t, "^TestPlaysAtRandom$", model, overlay)
	if err == nil {
		t.Skip("it shows in no play")
	}
	play := failedPlay.FindSubmatch(output)
	if play == nil {
		t.Fatalf("%v:\n%s", err, output)
	}
	return string(play[1])
}
