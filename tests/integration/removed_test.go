//go:build linux

package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/tests/harness"
)

// displacements are the ways in which a path can stop naming its file.
var displacements = map[string]func(t *testing.T, path string){
	"removed": func(t *testing.T, path string) { must(t, os.Remove(path)) },
	"renamed": func(t *testing.T, path string) { must(t, os.Rename(path, path+".old")) },
	"replaced by a copy": func(t *testing.T, path string) {
		must(t, os.WriteFile(path+".new", []byte(contents(t, path)), 0o600))
		must(t, os.Rename(path+".new", path))
	},
}

func memoryPath(t *testing.T) string {
	folder, err := os.MkdirTemp("/dev/shm", "ctssnode-test-")
	if err != nil {
		t.Skip("no tmpfs to be had:", err)
	}
	t.Cleanup(func() { os.RemoveAll(folder) })
	return filepath.Join(folder, "region")
}

func TestNoOneEntersBesideTheHolderOfADisplacedFile(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	for place, newPath := range map[string]func(*testing.T) string{"disk": newPath, "tmpfs": memoryPath} {
		for name, displace := range displacements {
			t.Run(place+"/"+name, func(t *testing.T) {
				path := newPath(t)
				first := holder(t, path)
				early := waiter(t, path)
				displace(t, path)

				wantBusy(t, path)
				wantEqual(t, "a wait", harness.Run(t, lockArgs(path, "-w.05")...), harness.Result{Status: 1})
				wantFree(t, path+".other")
				wantSuccess(t, first.Finish())

				early.Expect("entered")
				wantEqual(t, "holders of the new file", len(report(t, path).Holders), 1)
				wantBusy(t, path)
				wantSuccess(t, early.Finish())
				wantFree(t, path)
			})
		}
	}
}

func TestANewcomerWaitsForAnOrphanOnARemovedFile(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path)
	first.Signal(syscall.SIGKILL)
	awaitState(t, first.Pid(), "ZX")
	must(t, os.Remove(path))

	const note = "waiting for the holder of a removed file"
	next := harness.Start(t, lockArgs(path, "--verbose")...)
	next.Expect(note)
	harness.Eventually(t, "status says why", func() bool { return strings.Contains(succeed(t, "status", path), note) })
	wantEqual(t, "the newcomer's output", next.Stdout(), "")
	first.Finish()
	next.Expect("entered")
}

func TestWaitersMoveToTheNewFileInOrder(t *testing.T) {
	t.Parallel()
	q := newQueue(t, 12, "--slots", "4")
	must(t, os.Remove(q.path))
	q.holder.Finish()
	q.wantOrder()
}

func TestAMovedWaiterKeepsTheLimitAndMode(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path, "-x", "--limit", "3", "--mode", "660")
	next := waiter(t, path, "--weight", "2")
	must(t, os.Remove(path))
	first.Finish()
	next.Expect("entered")
	info, err := os.Stat(path)
	must(t, err)
	wantEqual(t, "the mode", info.Mode(), 0o660)
	wantEqual(t, "the limit", report(t, path).Limit, 3)

	// A successor that someone else created has its own.
	last := waiter(t, path, "-x")
	must(t, os.Remove(path))
	succeed(t, "init", "--kind", "lock", "--limit", "5", path)
	next.Finish()
	last.Expect("entered")
	wantEqual(t, "the weight", report(t, path).Holders[0].Weight, 5)
}

func TestASetThatWaitedForASlotWritesToTheNewFile(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	node := harness.Start(t, "node", "--slots", "1", path)
	ask(t, node, "write old")
	set := awaitingSlot(t, path, "set", path, "new")
	must(t, os.Remove(path))
	node.Finish()
	wantSuccess(t, set.Wait())
	wantEqual(t, "the value", succeed(t, "get", path), "new")
}

func TestAMovedWaiterLearnsOfADeath(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	first := holder(t, path)
	next := waiter(t, path)
	must(t, os.Remove(path))
	kill(t, first)
	next.Expect("entered1")
}

func TestALinkAndItsTargetAreBothProtected(t *testing.T) {
	t.Parallel()
	link, target := newPath(t), newPath(t)
	must(t, os.Symlink(target, link))
	holder(t, link)
	for _, name := range []string{target, link} {
		must(t, os.Remove(name))
		wantBusy(t, name)
	}
}

func TestANodeHoldsARemovedLockToo(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	node := harness.Start(t, "node", path)
	wantEqual(t, "the answer", ask(t, node, "lock"), `{"locked":true,"abandoned":false}`)
	must(t, os.Remove(path))
	wantBusy(t, path)
	ask(t, node, "unlock")
	holder(t, path)
	wantEqual(t, "the answer", ask(t, node, "trylock"), `{"locked":false}`)
}

func TestWatchAndNodeFollowADisplacedRegister(t *testing.T) {
	t.Parallel()
	for name, displace := range displacements {
		t.Run(name, func(t *testing.T) {
			path := newPath(t)
			succeed(t, "set", path, "old")
			watch, node := harness.Start(t, "watch", path), harness.Start(t, "node", path)
			watch.Expect("old\n")
			ask(t, node, "read")
			displace(t, path)

			succeed(t, "set", path, "new")
			watch.Expect("old\nnew\n")
			wantEqual(t, "the node's read", ask(t, node, "read"), `{"value":"new"}`)
			must(t, os.Remove(path))
			ask(t, node, "write newer")
			watch.Expect("old\nnew\nnewer\n")
		})
	}
}

// The manual states this limit of the Go packages.
func TestAHandleStaysWithTheFileThatItOpened(t *testing.T) {
	t.Parallel()
	lock, register := newPath(t), newPath(t)
	m, err := mutex.Open(lock)
	must(t, err)
	defer m.Close()
	must(t, m.Lock(t.Context()))
	wantBusy(t, lock)
	must(t, os.Remove(lock))
	wantFree(t, lock)
	must(t, m.Unlock())

	r, err := mrmw.Open(register)
	must(t, err)
	defer r.Close()
	must(t, r.Write([]byte("old")))
	must(t, os.Remove(register))
	succeed(t, "set", register, "new")
	value, err := r.Read(nil)
	must(t, err)
	wantEqual(t, "the value", string(value), "old")
}

func TestALockOnTheFolderHidesNoHolder(t *testing.T) {
	t.Parallel()
	for name, first := range map[string]string{"this binary": harness.Binary(t), "format version 2": harness.ReleaseOfFormat(2).Binary(t)} {
		for _, extent := range []string{"", "--start 1", "--length 4611686018427387904"} {
			if name != "this binary" && extent != "" {
				continue // it would wait for a lock with an end
			}
			path := newPath(t)
			script(t, path, `ctssnode flock --fcntl -s $1 "${L%/*}" sh -c "$2"`, extent, holdScript).Expect("entered")
			old := harness.StartCmd(t, exec.Command(first, lockArgs(path)...))
			old.Expect("entered")
			must(t, os.Remove(path))
			wantBusy(t, path)
			succeed(t, lockArgs(path+".other", "-n")...)
			next := waiter(t, path)
			old.Finish()
			next.Expect("entered")
		}
	}
}
