//go:build !linux

package proc

// Sharer knows of no other process on this system.
func Sharer(pid, _ int) int { return pid }
