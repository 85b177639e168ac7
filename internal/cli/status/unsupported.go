//go:build !linux

package status

import "example.com/ctssnode/apps/mutex"

// FlockHolders returns none: only Linux is supported.
func FlockHolders(string, mutex.Status) []Row { return nil }

func findKeepers(string, []Row) {}
