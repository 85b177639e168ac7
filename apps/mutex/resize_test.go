//go:build linux

package mutex_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.com/ctssnode/apps/mutex"
)

// arrive makes a request, and returns a function that waits for its hold.
func arrive(t *testing.T, path string, weight int, options ...mutex.Option) (entered func() *mutex.Hold) {
	var h *mutex.Hold
	done := start(func() (err error) {
		h, err = mutex.AcquireWeighted(t.Context(), path, weight, options...)
		return err
	})
	return func() *mutex.Hold {
		t.Helper()
		eventually(t, "the request to enter", func() bool { return len(done) > 0 })
		must(t, <-done)
		t.Cleanup(func() { h.Release() })
		return h
	}
}

// lineUp makes a request of each weight wait.
func lineUp(t *testing.T, path string, weights ...int) (line []func() *mutex.Hold) {
	for _, weight := range weights {
		before := len(inspect(t, path).Waiters)
		line = append(line, arrive(t, path, weight))
		awaitWaiters(t, path, before+1)
	}
	return line
}

func wantNames(t *testing.T, h *mutex.Hold, want string) *mutex.Hold {
	t.Helper()
	if names, err := h.PermitNames(); err != nil || strings.Join(names, ",") != want {
		t.Fatalf("the hold has %q, %v; want %q", names, err, want)
	}
	return h
}

func tryGives(t *testing.T, path string, want error, options ...mutex.Option) {
	t.Helper()
	h, err := mutex.TryAcquire(path, options...)
	if err == nil {
		must(t, h.Release())
	}
	if !errors.Is(err, want) {
		t.Fatalf("a try gave %v, want %v", err, want)
	}
}

func TestTheFileKeepsItsNames(t *testing.T) {
	long := []string{"a" + strings.Repeat("x", 2000), "b"}
	for _, names := range [][]string{{"2", "5"}, {"0", "0"}, {"cuda:1", "cuda:1"}, long} {
		path := newPath(t)
		wantNames(t, arrive(t, path, 1, mutex.WithPermitNames(names...))(), names[0])
		wantNames(t, arrive(t, path, 1)(), names[1])
		tryGives(t, path, mutex.ErrBusy)
		if s := inspect(t, path); !slices.Equal(s.Names, names) || s.Changed {
			t.Errorf("Inspect gave %+v", s)
		}
	}
	path := newPath(t)
	m := open(t, path, mutex.WithPermits(2_000_000_000, 7, 7))
	must(t, m.Close())
	if numbers, err := arrive(t, path, 3)().Permits(); !slices.Equal(numbers, []int{7, 7, 2_000_000_000}) {
		t.Errorf("got %v, %v", numbers, err)
	}
}

func TestMissingNamesAreNotMadeUp(t *testing.T) {
	path, names := newPath(t), mutex.WithPermitNames(strings.Repeat("x", 2000), "y")
	must(t, open(t, path, names).Close())
	info, err := os.Stat(path)
	must(t, err)
	must(t, os.Truncate(path, info.Size()-1))
	h := arrive(t, path, 1)()
	if got, err := h.Permits(); !errors.Is(err, mutex.ErrDamaged) {
		t.Fatalf("got %v, %v", got, err)
	}
	must(t, h.Release())
	must(t, mutex.Resize(path, mutex.WithPermitNames("y", "z")))
	wantNames(t, arrive(t, path, 1, names)(), "y")
}

func TestANewListIsUsedAtOnceAndInOrder(t *testing.T) {
	path, first := newPath(t), mutex.WithPermits(0, 1)
	old := []*mutex.Hold{wantNames(t, arrive(t, path, 1, first)(), "0"), wantNames(t, arrive(t, path, 1)(), "1")}
	line := lineUp(t, path, 1, 1, 1)
	must(t, mutex.Resize(path, mutex.WithPermits(1, 2)))
	wantNames(t, line[0](), "2")
	wantNames(t, old[0], "0")
	must(t, old[0].Release()) // which frees nothing that is listed
	tryGives(t, path, mutex.ErrBusy)
	must(t, old[1].Release())
	must(t, wantNames(t, line[1](), "1").Release())
	must(t, wantNames(t, line[2](), "1").Release())

	must(t, wantNames(t, arrive(t, path, 1, first)(), "1").Release())
	tryGives(t, path, nil, mutex.WithPermits(2, 1))
	tryGives(t, path, mutex.ErrMismatch, mutex.WithPermits(8, 9))
	if err := mutex.Resize(path, mutex.WithLimit(5)); !errors.Is(err, mutex.ErrMismatch) {
		t.Errorf("a limit for named permits gave %v", err)
	}
}

func TestANameThatIsListedLessOftenCountsForAllWhoHaveIt(t *testing.T) {
	for _, name := range []string{"0", "8080", "cuda:0"} {
		path := newPath(t)
		var old []*mutex.Hold
		for range 3 {
			old = append(old, wantNames(t, arrive(t, path, 1, mutex.WithPermitNames(name, name, name))(), name))
		}
		must(t, old[0].Release())
		must(t, mutex.Resize(path, mutex.WithPermitNames(name, "x")))
		wantNames(t, arrive(t, path, 1)(), "x")
		waiter := lineUp(t, path, 1)[0]
		must(t, old[1].Release())
		if s := inspect(t, path); len(s.Holders) != 2 {
			t.Fatalf("Inspect gave %+v", s)
		}
		must(t, old[2].Release())
		wantNames(t, waiter(), name)
	}
}

func TestALowerLimitWaitsForItsHolders(t *testing.T) {
	path := newPath(t)
	holds := []*mutex.Hold{arrive(t, path, 1, mutex.WithLimit(3))(), arrive(t, path, 1)(), arrive(t, path, 1)()}
	line := lineUp(t, path, 3, 1)
	must(t, mutex.Resize(path, mutex.WithLimit(2)))
	for i, h := range holds { // the last asks too late for a current one
		wantNames(t, h, fmt.Sprint(i))
	}
	for _, h := range holds {
		must(t, h.Release())
	}
	tryGives(t, path, mutex.ErrBusy) // the heavy waiter keeps its place
	if _, err := mutex.TryAcquireWeighted(path, 3, mutex.WithLimit(3)); !errors.Is(err, mutex.ErrOption) {
		t.Errorf("a new request that is too heavy gave %v", err)
	}
	must(t, mutex.Resize(path, mutex.WithLimit(5)))
	if h := line[0](); h.Exclusive() || h.Limit() != 5 {
		t.Errorf("it is exclusive: %v, with limit %d", h.Exclusive(), h.Limit())
	}
	line[1]()
	tryGives(t, path, nil, mutex.WithLimit(3))
	tryGives(t, path, nil, mutex.WithLimit(5))
	tryGives(t, path, mutex.ErrMismatch, mutex.WithLimit(2))
}

func TestAHolderThatEnteredAloneStaysAlone(t *testing.T) {
	path := newPath(t)
	alone := wantNames(t, arrive(t, path, 1)(), "")
	line := lineUp(t, path, 1, 1)
	must(t, mutex.Resize(path, mutex.WithLimit(4)))
	tryGives(t, path, mutex.ErrBusy)
	if s := inspect(t, path); !alone.Exclusive() || len(s.Holders) != 1 || s.Abandoned {
		t.Fatalf("Inspect gave %+v", s)
	}
	must(t, alone.Release())
	if a, b := line[0](), line[1](); a.Exclusive() || a.Abandoned() || errors.Join(a.Release(), b.Release()) != nil {
		t.Fatal("the next holders did not just share the lock")
	}
	all, err := mutex.AcquireExclusive(t.Context(), path)
	must(t, err)
	wantNames(t, all, "0,1,2,3")
	must(t, mutex.Resize(path, mutex.WithLimit(9)))
	tryGives(t, path, mutex.ErrBusy)
	must(t, all.Release())
}

func TestAPauseAdmitsNoOne(t *testing.T) {
	path := newPath(t)
	m := open(t, path)
	must(t, mutex.SetPaused(path, false))
	if inspect(t, path).Changed {
		t.Fatal("resuming a lock that runs changed it")
	}
	must(t, mutex.SetPaused(path, true))
	if entered, err := m.TryLock(); entered || err != nil {
		t.Fatal("a handle's try gave", entered, err)
	}
	line := lineUp(t, path, 1, 1)
	must(t, mutex.SetPaused(path, false))
	must(t, line[0]().Release())
	line[1]()
}

// The request is admitted before the change, and then waits for flock(2).
func TestAChangeReachesAnAdmittedRequest(t *testing.T) {
	path := newPath(t)
	must(t, open(t, path, mutex.WithPermits(4, 5)).Close())
	file, err := os.Open(path)
	must(t, err)
	must(t, syscall.Flock(int(file.Fd()), syscall.LOCK_EX))
	entered := lineUp(t, path, 1)[0]
	eventually(t, "its admission", func() bool { return strings.Contains(inspect(t, path).Waiters[0].Command, "flock") })
	must(t, errors.Join(mutex.SetPaused(path, true), file.Close()))
	eventually(t, "its flock", func() bool {
		s := inspect(t, path)
		return len(s.Waiters) == 0 || !strings.Contains(s.Waiters[0].Command, "flock")
	})
	must(t, errors.Join(mutex.Resize(path, mutex.WithPermits(6, 7)), mutex.SetPaused(path, false)))
	wantNames(t, entered(), "6")
}

func TestWaitersTakeAPauseToTheNextFile(t *testing.T) {
	path, first := newPath(t), mutex.WithPermits(4)
	must(t, open(t, path, first).Close())
	must(t, errors.Join(mutex.Resize(path, mutex.WithPermits(6, 7)), mutex.SetPaused(path, true)))
	entered := lineUp(t, path, 2)[0]
	must(t, os.Remove(path))
	eventually(t, "the move", func() bool {
		s, _ := mutex.Inspect(path)
		return len(s.Waiters) == 1 && s.Paused
	})
	must(t, mutex.SetPaused(path, false))
	must(t, wantNames(t, entered(), "6,7").Release())
	tryGives(t, path, nil, first)
}

func TestWaitersLeaveARemovedPausedFileInOrder(t *testing.T) {
	path := newPath(t)
	must(t, open(t, path, mutex.WithLimit(8)).Close())
	must(t, mutex.SetPaused(path, true))
	line := lineUp(t, path, 1, 1, 1, 1, 1, 1)
	must(t, os.Remove(path))
	eventually(t, "the move", func() bool {
		s, _ := mutex.Inspect(path)
		return len(s.Waiters) > 0
	})
	must(t, errors.Join(mutex.Resize(path, mutex.WithLimit(1)), mutex.SetPaused(path, false)))
	for _, entered := range line {
		must(t, entered().Release())
	}
}

func TestRecordsOfAnySizeTakeTurns(t *testing.T) {
	path := newPath(t)
	m := open(t, path, mutex.WithSlots(2))
	var longest int64
	for i := range 60 {
		name := strings.Repeat("x", []int{1, 300, 600, 1011, 5000, 40, 900}[(i+i/7*i)%7]) + fmt.Sprint(i)
		must(t, errors.Join(mutex.Resize(path, mutex.WithPermitNames(name)), m.Lock(t.Context())))
		if got, err := m.PermitNames(); !slices.Equal(got, []string{name}) {
			t.Fatalf("change %d gave %.20q, %v", i, got, err)
		}
		info, err := os.Stat(path)
		must(t, errors.Join(err, m.Unlock()))
		longest = max(longest, info.Size())
	}
	if longest > 32<<10 {
		t.Errorf("the file grew to %d bytes", longest)
	}
}

func TestResizeRefuses(t *testing.T) {
	path := newPath(t)
	if err := mutex.Resize(path, mutex.WithLimit(2)); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
	open(t, path)
	for _, option := range []mutex.Option{nil, mutex.WithLimit(0), mutex.WithPermits(), mutex.WithPermits(-1), mutex.WithPermitNames("a,b")} {
		if err := mutex.Resize(path, option); !errors.Is(err, mutex.ErrOption) || inspect(t, path).Changed {
			t.Errorf("got %v", err)
		}
	}
}
