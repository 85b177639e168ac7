//go:build linux

package flock_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/tests/harness"
)

func TestRegionsOfTheKilledDoNotPileUp(t *testing.T) {
	s := newScene(t)
	for i := range 5 {
		s.must(os.RemoveAll(filepath.Join(s.dir, "f")))
		holder := s.hold("") // it keeps the inode from being used again
		defer holder.Finish()
		waiter := s.queue("", "killed")
		harness.Eventually(s, "only the newest region is left", func() bool { return len(s.regions()) == 1 })
		waiter.Signal(syscall.SIGKILL)
		if waiter.Wait(); len(s.regions()) != 1 {
			t.Fatalf("round %d left %v", i, s.regions())
		}
	}
	s.exits(1, "-n f true")
	s.served("")
}

func TestSweepSparesLinesInUseAndOtherFiles(t *testing.T) {
	s := newScene(t)
	holder := s.hold("")
	first := s.queue("", "first")
	others := []string{s.lines + "/notes", s.lines + "/flock-1-2.txt"}
	for _, path := range others {
		s.must(os.WriteFile(path, nil, 0o600))
	}
	s.ends(1, s.shell("flock g flock -w .05 g true"))
	for _, path := range others {
		s.must(os.Remove(path))
	}
	s.served("first second", holder, first, s.queue("", "second"))
}

func TestLocksWithoutAUsableFolder(t *testing.T) {
	harness.SkipIfShort(t)
	for reason, spoil := range map[string]func(s *scene) error{
		"cannot create":      func(s *scene) error { return os.Remove(filepath.Dir(s.lines)) },
		"is not a folder":    func(s *scene) error { return os.WriteFile(s.lines, nil, 0o600) },
		"is a symbolic link": func(s *scene) error { return os.Symlink(s.TempDir(), s.lines) },
		"has mode 0770": func(s *scene) error {
			s.must(os.Mkdir(s.lines, 0o700))
			return os.Chmod(s.lines, 0o770)
		},
		"belongs to uid 4242": func(s *scene) error {
			s.must(os.Mkdir(s.lines, 0o700))
			if os.Chown(s.lines, 4242, 4242) != nil {
				s.Skip("giving a folder away needs root")
			}
			return nil
		},
	} {
		t.Run(reason, func(t *testing.T) {
			s := newScene(t)
			s.must(spoil(s))
			holder := s.hold("")
			if quiet := s.exits(1, "-w .02 f true"); quiet.Stderr != "" {
				t.Errorf("without --verbose it said %q", quiet.Stderr)
			}
			waiter := s.queueUnordered(reason)
			s.served("unordered", holder, waiter)
			if said := s.exits(0, "--verbose f true").Stderr; strings.Count(said, "\n") != 1 || !strings.Contains(said, reason) {
				t.Errorf("on a free lock it said %q", said)
			}
		})
	}
}

func (s *scene) queueUnordered(reason string) *harness.Process {
	s.Helper()
	p := s.start("--verbose f -c", "echo unordered >>log")
	p.Expect("flock: locking without order: ")
	p.Expect(reason)
	return p
}

func TestLocksDespiteADamagedLine(t *testing.T) {
	overwrite := func(offset int64, length int) func(string) error {
		return func(path string) error {
			file, err := os.OpenFile(path, os.O_WRONLY, 0)
			if err != nil {
				return err
			}
			defer file.Close()
			_, err = file.WriteAt(bytes.Repeat([]byte{0xa5}, length), offset)
			return err
		}
	}
	for name, damage := range map[string]func(path string) error{
		"truncated": func(path string) error { return os.Truncate(path, 0) },
		"removed":   os.Remove,
		"header":    overwrite(0, 4096),
		"slots":     overwrite(4096, 64<<10),
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			holder := s.hold("")
			callers := []*harness.Process{holder, s.queue("", "x"), s.queue("-s", "x"), s.queue("", "x")}
			s.must(damage(s.regions()[0]))
			s.exits(1, "-w .02 f true")
			s.served("x x x x", append(callers, s.start("f -c", "echo x >>log"))...)
		})
	}
}

func TestDamagedRegionThatIsLeftOverIsReplaced(t *testing.T) {
	s := newScene(t)
	holder := s.hold("")
	killed := s.queue("", "killed")
	killed.Signal(syscall.SIGKILL)
	killed.Wait()
	s.must(os.WriteFile(s.regions()[0], []byte("rubbish"), 0o600))
	s.served("first second", holder, s.queue("", "first"), s.queue("", "second"))
}

func TestFolderIsPrivateAndOnTmpfs(t *testing.T) {
	s := newScene(t)
	folder := fmt.Sprint("/dev/shm/ctssnode-flock-", os.Geteuid())
	if _, err := os.Lstat(folder); err == nil {
		t.Skipf("%s is in use", folder)
	} else if syscall.Access("/dev/shm", 2) != nil {
		t.Skip("/dev/shm cannot be written")
	}
	t.Cleanup(func() { os.Remove(folder) })
	s.env, s.lines = append(s.env, "CTSS_FLOCK_DIR="), folder
	holder := s.hold("")
	waiter := s.enqueue(s.command("sh", "-c", "umask 777; exec flock f true"))
	var file, made, region syscall.Stat_t
	s.must(syscall.Stat(filepath.Join(s.dir, "f"), &file))
	s.must(syscall.Stat(folder, &made))
	s.must(syscall.Stat(fmt.Sprintf("%s/flock-%d-%d", folder, file.Dev, file.Ino), &region))
	if made.Mode&0o777 != 0o700 || region.Mode&0o777 != 0o600 || file.Size != 0 {
		t.Errorf("folder %o, region %o, %d bytes in the file", made.Mode, region.Mode, file.Size)
	}
	s.served("", holder, waiter)
}
