package shm

import "golang.org/x/sys/unix"

// MayBeCopiedUp reports whether the file is open read-only on overlayfs. There the
// first to open a lower layer's file for writing gets a copy of it, and earlier
// mappings stay with the original.
func (f *file) MayBeCopiedUp() bool { return f.readOnly && f.filesystem == unix.OVERLAYFS_SUPER_MAGIC }

// Outdated reports whether that may have happened: the copy has another change time.
// It compares with the time from before the open. Any later one could be the copy's
// already, while the descriptor still maps the original.
func (f *file) Outdated() bool {
	if !f.MayBeCopiedUp() {
		return false
	}
	var st unix.Stat_t
	err := retry(func() error { return unix.Fstat(f.fd, &st) })
	return err != nil || st.Ctim != f.changed
}
