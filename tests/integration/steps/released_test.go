//go:build ctsshook && linux

package steps

import (
	"bufio"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
)

func TestEachReleaseHelpsAStarvedReader(t *testing.T) {
	for _, release := range harness.Releases() { // in turn, since they share the hook
		t.Run(release.Commit, func(t *testing.T) { starveReader(t, release) })
	}
}

// The release writes before every step of a read, which can therefore end only
// with a scan that it finds in its mailbox.
func starveReader(t *testing.T, release harness.Release) {
	sc := &scene{T: t, path: filepath.Join(t.TempDir(), "region")}
	node := exec.Command(release.Binary(t), "node", sc.path)
	requests, err := node.StdinPipe()
	sc.must(err)
	output, err := node.StdoutPipe()
	sc.must(err)
	sc.must(node.Start())
	defer node.Wait()
	defer requests.Close()
	answers, written := bufio.NewScanner(output), 0
	write := func() {
		written++
		if fmt.Fprintln(requests, "write", written); !answers.Scan() || written > 10_000 {
			t.Fatalf("the reads had not ended at write %d", written)
		}
	}
	write()
	r, err := mrmw.Open(sc.path)
	sc.must(err)
	defer r.Close()

	shm.BeforeStep = func(shm.Step, *shm.Word) { write() }
	defer func() { shm.BeforeStep = nil }()
	for range 3 {
		before := written
		value, err := r.Read(nil)
		sc.must(err)
		if n, _ := strconv.Atoi(string(value)); n < before || n > written {
			t.Fatalf("read %q during writes %d to %d", value, before, written)
		}
	}
}
