//go:build linux

package integration

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/tests/harness"
)

// The promises on real file systems.

const overlay = `mount -t tmpfs tmpfs "$2" && cd "$2" && mkdir lower upper work &&
	mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work overlay "$1" && read line`

// disk mounts a fresh image, and returns its folder and the image.
func disk(t *testing.T, kind string) (folder, image string) {
	harness.Need(t, "mkfs."+kind)
	image = newPath(t)
	how := map[string]string{"ext4": "16M ext4 -q", "btrfs": "32M btrfs -qM", "xfs": "300M xfs -q"}[kind]
	return mount(t, fmt.Sprintf(`set -- "$1" %s %s; truncate -s $3 "$2" && mkfs.$4 $5 "$2" && mount -o loop "$2" "$1" && read line`,
		image, how)), image
}

// daemonArgument makes the test binary lock a file and keep no reference to it.
const daemonArgument = "hold-and-forget"

func holdAndForget(path string) {
	m, err := mutex.Open(path + ".handle")
	if err == nil {
		err = m.Lock(context.Background())
	}
	if _, holdErr := mutex.Acquire(context.Background(), path); err != nil || holdErr != nil {
		log.Fatal(err, holdErr)
	}
	for range 3 {
		runtime.GC()
		time.Sleep(time.Millisecond) // for finalizers
	}
	fmt.Println("entered")
	io.Copy(io.Discard, os.Stdin)
	os.Exit(0)
}

func TestTheLockOnEachFileSystem(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	self, err := os.Executable()
	must(t, err)
	for _, kind := range []string{"overlay", "ext4", "btrfs", "xfs"} {
		t.Run(kind, func(t *testing.T) {
			var path string
			if kind == "overlay" {
				path = mount(t, overlay)
			} else {
				path, _ = disk(t, kind)
			}
			path += "/lock"
			daemon := harness.StartCmd(t, exec.Command(self, daemonArgument, path))
			daemon.Expect("entered")
			wantBusy(t, path+".handle")
			wantEqual(t, "flock", shell(t, `ctssnode flock -n "$1" true`, path).Finish().Status, 1)
			next := waiter(t, path)
			must(t, os.Remove(path))
			wantBusy(t, path)
			daemon.Finish()
			next.Expect("entered1")
			next.Finish()
			file := openLock(t, path)
			wantSuccess(t, onDescriptor(t, file, "lock").Wait())
			wantBusy(t, path)
			wantSuccess(t, onDescriptor(t, file, "unlock").Wait())
			wantEqual(t, "abandoned", wantFree(t, path), false)
		})
	}
}

// A copy of a mounted image has what a power cut would leave.
func TestWithSyncTheNoticeSurvivesAPowerCut(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	folder, image := disk(t, "ext4")
	wantFree(t, folder+"/old")
	flush(t, folder)
	holder(t, folder+"/old", "--sync")
	holder(t, folder+"/new", "--sync")
	must(t, os.WriteFile(image+".cut", []byte(contents(t, image)), 0o600))
	after := mount(t, `mount -o loop `+image+`.cut "$1" && read line`)
	wantEqual(t, "an old lock is abandoned", wantFree(t, after+"/old"), true)
	wantEqual(t, "a new lock is abandoned", wantFree(t, after+"/new"), true)
}

func flush(t *testing.T, folder string) { must(t, exec.Command("sync", "-f", folder).Run()) }

// fill uses up a disk, once the given files have come to share their blocks with
// copies, so that each store needs space again. It returns a function that frees it.
func fill(t *testing.T, folder string, files ...string) (free func()) {
	flush(t, folder)
	for _, file := range files {
		// btrfs clones only between files that agree on copy-on-write.
		wantSuccess(t, shell(t, `rm -f "$1.copy"; cp --reflink=always "$1" "$1.copy" 2>/dev/null ||
			{ chattr +C "$1.copy" && cp --reflink=always "$1" "$1.copy"; }`, file).Finish())
	}
	flush(t, folder)
	filler, err := os.Create(folder + "/filler")
	must(t, err)
	var size int64
	for piece := int64(64 << 20); piece >= 4096; {
		if syscall.Fallocate(int(filler.Fd()), 0, size, piece) == nil {
			size += piece
		} else {
			piece /= 2
		}
	}
	for err == nil {
		_, err = filler.WriteAt(make([]byte, 4096), size)
		size += 4096
	}
	must(t, filler.Close())
	return func() {
		must(t, os.Remove(filler.Name()))
		flush(t, folder)
		harness.Eventually(t, "there is space again", func() bool {
			defer os.Remove(filler.Name())
			return os.WriteFile(filler.Name(), make([]byte, 2<<20), 0o600) == nil
		})
	}
}

func TestHandlesCarryOnAfterAFullCopyOnWriteDisk(t *testing.T) {
	harness.SkipIfShort(t)
	t.Parallel()
	for _, kind := range []string{"btrfs", "xfs"} {
		t.Run(kind, func(t *testing.T) {
			folder, _ := disk(t, kind)
			lock, register := folder+"/lock", folder+"/register"
			m, err := mutex.Open(lock)
			must(t, err)
			defer m.Close()
			var handles [2]*mrmw.Register
			for i := range handles {
				handles[i], err = mrmw.Open(register)
				must(t, err)
				defer handles[i].Close()
			}
			writer, reader := handles[0], handles[1]
			must(t, errors.Join(m.Lock(t.Context()), writer.Write([]byte("before"))))
			next := waiter(t, lock)

			free := fill(t, folder, lock, register)
			_, readErr := reader.Read(nil)
			failures := 0
			for _, err := range []error{readErr, writer.Write([]byte("during")), m.Unlock()} {
				if errors.Is(err, syscall.ENOSPC) {
					failures++
				} else {
					must(t, err)
				}
			}
			for _, args := range [][]string{{"get", register}, {"set", register, "during"}, lockArgs(lock, "-n")} {
				if r := harness.Run(t, args...); r.Stderr != "" && (!strings.Contains(r.Stderr, "no space") || strings.Contains(r.Stderr, "remove")) {
					t.Errorf("%v says %s", args, r.Stderr)
				}
			}
			if r := next.Finish(); r.Status != 0 && !strings.Contains(r.Stderr, "no space") {
				t.Errorf("the waiter got %+v", r)
			}
			free()

			t.Logf("%d calls met the full disk", failures)
			wantFree(t, lock)
			must(t, m.Lock(t.Context()))
			wantBusy(t, lock)
			for i := range 20 {
				want := bytes.Repeat([]byte{byte(i)}, 100+i)
				must(t, writer.Write(want))
				if got, err := reader.Read(nil); err != nil || !bytes.Equal(got, want) {
					t.Fatalf("read %v, %v after writing %v", got, err, want)
				}
			}
		})
	}
}
