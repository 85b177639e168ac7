//go:build !amd64 && !arm64

package signals

// Forwarding reports false: it is for amd64 and arm64.
func Forwarding(int) (Action, bool) { return Action{}, false }
