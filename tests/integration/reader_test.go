//go:build linux

package integration

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/tests/harness"
)

func TestAnUnprivilegedUserReads(t *testing.T) {
	t.Parallel()
	nobody := allowed(t, "change user", syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 60001, Gid: 60001}})
	path := newPath(t)
	must(t, os.Chmod(filepath.Dir(path), 0o755))
	must(t, os.Chmod(filepath.Dir(filepath.Dir(path)), 0o755))
	succeed(t, "init", "--kind", "register", "--mode", "644", path)
	wantError(t, startWith(t, nobody, "get", path).Wait(), 1, "no value yet")
	watch := startWith(t, nobody, "watch", path)
	succeed(t, "set", path, "one")
	watch.Expect("one\n")
	wantEqual(t, "the value", wantSuccess(t, startWith(t, nobody, "get", path).Wait()), "one")
	wantError(t, startWith(t, nobody, "set", path, "two").Wait(), 66, "mode 0644")

	succeed(t, "set", "--mode", "644", path+".new", "two")
	must(t, os.Rename(path+".new", path))
	watch.Expect("one\ntwo\n")
	wantEqual(t, "participants", len(report(t, path).Participants), 0)

	succeed(t, "set", "--mode", "644", "--algorithm", "counter", path+".new", "three")
	must(t, os.Rename(path+".new", path))
	for _, p := range []*harness.Process{watch, startWith(t, nobody, "get", path)} {
		wantError(t, p.Wait(), 66, "algorithm is counter", "get write access")
	}
}

func TestAReadOnlyMount(t *testing.T) {
	t.Parallel()
	folder := mount(t, `mount -t tmpfs tmpfs "$2" && mkdir "$2/rw" "$2/ro" && mount --bind "$2/rw" "$2/ro" &&
		mount -o remount,bind,ro "$2/ro" && mount --rbind "$2" "$1" && read line`)
	writable, readOnly := folder+"/rw/region", folder+"/ro/region"
	succeed(t, "set", writable, "one")
	wantError(t, harness.Run(t, "set", readOnly, "two"), 66, "read-only file system")
	wantEqual(t, "the value", succeed(t, "get", readOnly), "one")
	watch := harness.Start(t, "watch", readOnly)
	watch.Expect("one\n")
	succeed(t, "set", writable, "two")
	watch.Expect("one\ntwo\n")
}

// The first writer of a lower layer's file gets a copy, which earlier mappings do not show.
func TestAReaderOnOverlayfsSeesTheCopy(t *testing.T) {
	t.Parallel()
	folder := mount(t, fmt.Sprintf(`mount -t tmpfs tmpfs "$2" && cd "$2" && mkdir lower upper work && %q set lower/region old &&
		sleep 0.02 && mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work overlay "$1" && read line`, harness.Binary(t)))
	path := folder + "/region"
	r, err := mrmw.OpenReader(path)
	must(t, err)
	defer r.Close()
	for _, want := range []string{"old", "new", "newer"} {
		if want != "old" {
			succeed(t, "set", path, want)
		}
		for range 3 {
			value, err := r.Read(nil)
			must(t, err)
			wantEqual(t, "the value", string(value), want)
		}
	}
}

func TestWatchersKeepNoWriterOut(t *testing.T) {
	for _, algorithm := range []string{"gls", "counter"} { // the readers of counter need a slot
		t.Run(algorithm, func(t *testing.T) {
			t.Parallel()
			path := newPath(t)
			succeed(t, "set", "--slots", strconv.Itoa(scale(8, 64)), "--algorithm", algorithm, path, "old")
			watchers := make([]*harness.Process, scale(13, 100))
			for i := range watchers {
				watchers[i] = harness.Start(t, "watch", path)
			}
			for _, p := range watchers {
				p.Expect("old\n")
			}
			if algorithm == "gls" {
				wantEqual(t, "participants", len(report(t, path).Participants), 0)
			}
			succeed(t, "set", path, "new")
			for _, p := range watchers {
				p.Expect("old\nnew\n")
			}
		})
	}
}

func TestGetAndWatchNeedNoFreeSlot(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	node := harness.Start(t, "node", "--slots", "1", path)
	ask(t, node, "write one")
	watch := harness.Start(t, "watch", path)
	watch.Expect("one\n")
	ask(t, node, "write two")
	node.Signal(syscall.SIGSTOP)
	wantEqual(t, "the value", succeed(t, "get", path), "two")
	watch.Expect("one\ntwo\n")

	// Where a reader needs a slot, it waits for one.
	path = newPath(t)
	node = harness.Start(t, "node", "--slots", "1", "--algorithm", "counter", path)
	ask(t, node, "write three")
	get := harness.Start(t, "get", path)
	harness.Eventually(t, "get waits", func() bool { return catchesSuspend(get.Pid()) })
	node.Finish()
	wantEqual(t, "the value", get.Wait().Stdout, "three")
}

func TestACopyInMidWriteIsWholeOrDamaged(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	harness.Need(t, "cp")
	const size = 1 << 20
	path := memoryPath(t)
	w, err := mrmw.Open(path, mrmw.WithSlots(2), mrmw.WithMaxValue(size))
	must(t, err)
	defer w.Close()
	values := [][]byte{bytes.Repeat([]byte{'a'}, size), bytes.Repeat([]byte{'b'}, size), bytes.Repeat([]byte{'c'}, size)}
	must(t, errors.Join(w.Write(values[0]), w.Write(values[1])))
	for n, copies := 0, 0; copies < scale(10, 300); copies++ {
		cp := harness.StartCmd(t, exec.Command("cp", path, path+".copy"))
		for ; !cp.Ended(); n++ {
			must(t, w.Write(values[n%len(values)]))
		}
		wantSuccess(t, cp.Wait())
		if r := harness.Run(t, "get", path+".copy"); r.Status != 0 {
			wantError(t, r, r.Status, "damaged")
		} else if len(r.Stdout) != size || bytes.Count([]byte(r.Stdout), []byte(r.Stdout[:1])) != size {
			t.Fatal("a copy gave mixed bytes")
		}
	}
}
