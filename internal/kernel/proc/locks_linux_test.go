package proc

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/tests/harness"
)

const listing = `1: FLOCK  ADVISORY  WRITE 812 fe:00:5240 0 EOF
1: -> FLOCK  ADVISORY  WRITE 813 fe:00:5240 0 EOF
2: OFDLCK ADVISORY  READ -1 103:1a:7 10 19
3: LEASE  ACTIVE    READ 9 fe:00:8 0 EOF
4: POSIX  ADVISORY  WRITE 77 00:05:9 4 EOF
`

func TestParseLocks(t *testing.T) {
	want := []Lock{
		{true, true, 812, FileID{unix.Mkdev(0xfe, 0), 5240}, 0, math.MaxInt64},
		{false, false, -1, FileID{unix.Mkdev(0x103, 0x1a), 7}, 10, 19},
		{false, true, 77, FileID{unix.Mkdev(0, 5), 9}, 4, math.MaxInt64},
	}
	if got := parseLocks(listing, ""); !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if got := parseLocks("pos:\t0\nlock:\t"+listing, "lock:"); !slices.Equal(got, want[:1]) {
		t.Errorf("got %+v, want %+v", got, want[:1])
	}
}

func FuzzParseLocks(f *testing.F) {
	f.Add(listing)
	f.Fuzz(func(t *testing.T, s string) {
		if locks := parseLocks(s, ""); len(parseLocks(s+"\n"+s, "")) != 2*len(locks) {
			t.Errorf("the lines of %q depend on each other", s)
		}
	})
}

func TestOnlyThoseBehindAProcessAreItsWaiters(t *testing.T) {
	const twins = `1: FLOCK  ADVISORY  WRITE 7 00:2a:257 0 EOF
1: -> FLOCK  ADVISORY  WRITE 8 00:2a:257 0 EOF
2: FLOCK  ADVISORY  WRITE 20 00:2a:257 0 EOF
2: -> FLOCK  ADVISORY  WRITE 21 00:2a:257 0 EOF
2:  -> FLOCK  ADVISORY  READ 22 00:2a:257 0 EOF
3: FLOCK  ADVISORY  WRITE 20 00:2a:258 0 EOF
3: -> FLOCK  ADVISORY  WRITE 23 00:2a:258 0 EOF
`
	file := FileID{unix.Mkdev(0, 0x2a), 257}
	want := []Lock{{true, true, 21, file, 0, math.MaxInt64}, {true, false, 22, file, 0, math.MaxInt64}}
	if q, own := parseQueue(twins, file, 20); !slices.Equal(q.Waiters, want) || !q.Shared || own != 1 {
		t.Errorf("got %+v and %d of its own", q, own)
	}
}

func TestMayBeInFlockFindsADescendant(t *testing.T) {
	path := t.TempDir() + "/lock"
	held, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	harness.Need(t, "flock")
	if err := unix.Flock(int(held.Fd()), unix.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	p := harness.StartCmd(t, exec.Command("sh", "-c", `sh -c 'echo ready; read line; flock "$0" true; exit' "$0"; exit`, path))
	p.Expect("ready")
	if _, err := Read(fmt.Sprintf("/proc/%d/task/%[1]d/children", p.Pid())); err != nil {
		t.Skip("the kernel lists no children")
	} else if _, err := Read(fmt.Sprintf("/proc/%d/syscall", p.Pid())); err != nil {
		t.Skip("may not look into a child")
	}
	if MayBeInFlock(p.Pid(), true) {
		t.Error("idle shells may be in flock")
	}
	fmt.Fprintln(p.Stdin)
	harness.Eventually(t, "the grandchild is found", func() bool { return MayBeInFlock(p.Pid(), true) })
	if MayBeInFlock(p.Pid(), false) {
		t.Error("the shell itself may be in flock")
	}
}
