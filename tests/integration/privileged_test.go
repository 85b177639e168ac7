//go:build linux

package integration

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/tests/harness"
)

// allowed skips the test unless processes can be started like this.
func allowed(t *testing.T, what string, attr syscall.SysProcAttr) syscall.SysProcAttr {
	cmd := exec.Command("true")
	cmd.SysProcAttr = &attr
	if err := cmd.Run(); err != nil {
		t.Skipf("needs the privilege to %s: %v", what, err)
	}
	return attr
}

// mount runs a script that mounts something on the folder $1, in a namespace that
// ends with the test, and returns the folder as seen from outside.
func mount(t *testing.T, script string) string {
	attr := allowed(t, "create a mount namespace", syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS})
	folder := t.TempDir()
	cmd := exec.Command("sh", "-c", script, "sh", folder, t.TempDir())
	cmd.SysProcAttr = &attr
	p := harness.StartCmd(t, cmd)
	harness.Eventually(t, "it is mounted", func() bool {
		if p.Ended() {
			t.Skip("cannot mount:", p.Stderr())
		}
		mounts, _ := os.ReadFile(fmt.Sprintf("/proc/%d/mounts", p.Pid()))
		return strings.Contains(string(mounts), " "+folder+" ")
	})
	return fmt.Sprintf("/proc/%d/root%s", p.Pid(), folder)
}

func TestTheElectionRecipeHasOneWinnerAmongContainers(t *testing.T) {
	t.Parallel()
	apart := allowed(t, "create a pid namespace", syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID})
	_, recipe, _ := strings.Cut(contents(t, "../../docs/recipes.md"), "## An election\n")
	recipe = strings.TrimPrefix(strings.Split(recipe, "```")[1], "sh")
	recipe = strings.NewReplacer("/dev/shm", t.TempDir(), "./migrate", "echo I won").Replace(recipe)
	output := ""
	for range 2 {
		cmd := onPath(t, "sh", "-c", recipe)
		cmd.SysProcAttr = &apart
		output += wantSuccess(t, harness.StartCmd(t, cmd).Wait())
	}
	wantEqual(t, "the winners in "+output, strings.Count(output, "I won"), 1)
}

func TestTwoPidNamespaces(t *testing.T) {
	t.Parallel()
	apart := allowed(t, "create a pid namespace", syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID})
	path := newPath(t)
	current := startWith(t, apart, lockArgs(path)...)
	current.Expect("entered")
	for range 2 {
		wantEqual(t, "a try", startWith(t, apart, lockArgs(path, "-n")...).Wait(), harness.Result{Status: 1})
		next := startWith(t, apart, lockArgs(path)...)
		harness.Eventually(t, "pid 1 waits", func() bool {
			waiters := report(t, path).Waiters
			return len(waiters) == 1 && waiters[0].Pid == 1 && !waiters[0].Local
		})
		wantEqual(t, "the waiter's output", next.Stdout()+next.Stderr(), "")
		current.Signal(syscall.SIGKILL)
		next.Expect("entered1")
		current = next
	}

	register := newPath(t)
	one := startWith(t, apart, "node", register)
	wantEqual(t, "the first slot", ask(t, one, "write a"), `{"slot":0}`)
	other := startWith(t, apart, "node", register)
	wantEqual(t, "the second slot", ask(t, other, "write b"), `{"slot":1}`)
	other.Signal(syscall.SIGKILL)
	other.Wait()
	wantEqual(t, "the dead one's value", ask(t, one, "read"), `{"value":"b"}`)
	wantEqual(t, "its slot", ask(t, startWith(t, apart, "node", register), "write c"), `{"slot":1}`)
}

func TestAFullTmpfs(t *testing.T) {
	t.Parallel()
	folder := mount(t, `mount -t tmpfs -o size=1m tmpfs "$1" && read line`)
	lock, register, filler := folder+"/lock", folder+"/register", folder+"/filler"
	first := holder(t, lock)
	second := waiter(t, lock)
	node := harness.Start(t, "node", "--max-value", "256K", register)
	ask(t, node, "write before")
	if err := os.WriteFile(filler, make([]byte, 2<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling it: %v", err)
	}

	wantError(t, harness.Run(t, lockArgs(folder+"/new")...), 66, "no space")
	wantError(t, harness.Run(t, "set", folder+"/new", "value"), 66, "no space")
	wantError(t, harness.Run(t, lockArgs(lock)...), 66, "no space")
	wantError(t, harness.Run(t, "set", register, "value"), 66, "no space")
	wantEqual(t, "the value, read without a slot", succeed(t, "get", register), "before")
	succeed(t, "status", lock)

	if answer := ask(t, node, "write "+strings.Repeat("x", 200<<10)); !strings.Contains(answer, "no space") {
		t.Fatalf("a large write got %.100s", answer)
	}
	wantEqual(t, "the value", ask(t, node, "read"), `{"value":"before"}`)
	wantSuccess(t, first.Finish())
	second.Expect("entered\n")

	must(t, os.Remove(filler))
	wantFree(t, folder+"/new")
	succeed(t, "set", register, "after")
	wantEqual(t, "the value", ask(t, node, "read"), `{"value":"after"}`)
}

func TestTwoUsersInAStickyFolder(t *testing.T) {
	t.Parallel()
	binary, folder := harness.Binary(t), t.TempDir()
	must(t, os.Chmod(filepath.Dir(folder), 0o755))
	must(t, os.Chmod(folder, 0o777|os.ModeSticky))
	as := func(uid uint32, args ...string) *harness.Process {
		attr := allowed(t, "change user", syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uid, Gid: uid}})
		cmd := exec.Command("sh", append([]string{"-c", `umask 077; exec "$@"`, "sh", binary}, args...)...)
		cmd.SysProcAttr, cmd.Dir = &attr, folder
		return harness.StartCmd(t, cmd)
	}
	for _, users := range [][2]uint32{{60001, 60002}, {60002, 0}, {0, 60001}} {
		creator, other := users[0], users[1]
		lock, register := fmt.Sprint("lock", creator), fmt.Sprint("register", creator)
		first := as(creator, lockArgs(lock, "--mode", "666")...)
		first.Expect("entered")
		wantEqual(t, "a try", as(other, lockArgs(lock, "--mode", "666", "-n")...).Wait(), harness.Result{Status: 1})
		next := as(other, lockArgs(lock, "--mode", "666")...)
		first.Finish()
		wantEqual(t, "the other user's turn", wantSuccess(t, next.Finish()), "entered\n")

		wantSuccess(t, as(creator, "set", "--mode", "666", register, "one").Wait())
		wantSuccess(t, as(other, "set", register, "two").Wait())
		wantEqual(t, "the value", wantSuccess(t, as(creator, "get", register).Wait()), "two")
	}

	wantSuccess(t, as(60001, "init", "--kind", "lock", "--mode", "644", "private.lock").Wait())
	wantSuccess(t, as(60001, "set", "private", "value").Wait())
	wantError(t, as(60002, lockArgs("private.lock")...).Wait(), 66, "uid 60001", "mode 0644")
	wantError(t, as(60002, "get", "private").Wait(), 66, "uid 60001", "mode 0600")
	wantSuccess(t, as(60002, "status", "private.lock").Wait())

	// A folder that cannot be read still serves, without a lock on the name.
	must(t, os.Chmod(folder, 0o733))
	wantSuccess(t, as(60002, "lock", "unlisted", "true").Wait())
}

func TestFUSEIsRefusedUnlessOverridden(t *testing.T) {
	t.Parallel()
	harness.Need(t, "bindfs")
	path := mount(t, `exec bindfs -f "$2" "$1"`) + "/region"
	refusal := []string{"on FUSE two mappings", "--any-filesystem"}
	wantError(t, harness.Run(t, lockArgs(path)...), 66, refusal...)
	wantError(t, harness.Run(t, "set", path, "value"), 66, refusal...)
	if _, err := os.Stat(path); err == nil {
		t.Fatal("a refused file was created")
	}

	first := holder(t, path, "--any-filesystem")
	wantBusy(t, path, "--any-filesystem")
	wantSuccess(t, first.Finish())
	succeed(t, "set", "--any-filesystem", path+"2", "value")
	wantError(t, harness.Run(t, "get", path+"2"), 66, refusal...)
	wantEqual(t, "the value", succeed(t, "get", "--any-filesystem", path+"2"), "value")
}
