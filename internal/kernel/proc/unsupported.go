//go:build !linux

package proc

import "time"

// On this system, nothing is known of other processes.

func Ended(int) bool                           { return false }
func LineageAge() time.Duration                { return 0 }
func Sharer(pid, _ int) int                    { return pid }
func SuspectBytes(string, []int64) (int, bool) { return 0, false }
