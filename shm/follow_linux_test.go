package shm

import (
	"errors"
	"path/filepath"
	"testing"
	"time"
)

// Only the last wait can end by its time.
func TestFollow(t *testing.T) {
	const offset = 7
	path := filepath.Join(t.TempDir(), "file")
	opened := func() *file {
		f, err := Open(path, Access{Create: true})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { f.Close() })
		return f.(*file)
	}
	owner, follower := opened(), opened()
	if follower.Follow(offset, func() bool { return true }, time.Hour) {
		t.Error("it followed a byte that no one here has locked")
	}
	if _, err := owner.TryLock(offset, 1); err != nil {
		t.Fatal(err)
	}
	watch := owner.watchByte(offset, func() { t.Error("a nudge was taken for an unlock") })
	for name, ended := range map[string]func() bool{
		"a nudge":          func() bool { go owner.Nudge(offset); return false },
		"an earlier end":   func() bool { return true },
		"both of the same": func() bool { owner.Nudge(offset); return true },
	} {
		if !follower.Follow(offset, ended, time.Hour) {
			t.Error("it missed", name)
		}
	}
	owner.Nudge(offset)
	if watch.Stop(); follower.Follow(offset, func() bool { return false }, time.Millisecond) {
		t.Error("an old nudge ended a new wait")
	}
	var err error
	if !follower.Follow(offset, func() bool { err = owner.Unlock(offset, 1); return false }, time.Hour) || err != nil {
		t.Error(errors.Join(errors.New("it missed an unlock"), err))
	}
	if n := waking.Load(); n != 0 {
		t.Errorf("%d followers count as waking, so no one would spin again", n)
	}
}
