// Package bubble tells whether the caller runs under testing/synctest.
//
// Time in a bubble moves only while all its goroutines wait on each other or on its timers,
// so a wait in the kernel would stop it for ever. And the runtime ends the process if a
// bubble's channel or timer is used from outside.
package bubble

import (
	"bytes"
	"runtime"
	"strconv"
	"time"
)

// Inside reports whether the calling goroutine is in a bubble, whose clock has no monotonic
// reading.
func Inside() bool {
	now := time.Now()
	return now == now.Round(0)
}

// An ID tells the bubbles of a process apart.
type ID int

// The IDs that are no bubble's.
const (
	Outside ID = 0
	Unknown ID = -1 // in a bubble, with which nothing may be shared
)

// Current returns the calling goroutine's bubble. Only the head of a stack trace names it:
//
//	goroutine 7 [running, synctest bubble 1]:
func Current() ID {
	if !Inside() {
		return Outside
	}
	trace := make([]byte, 128)
	head, _, _ := bytes.Cut(trace[:runtime.Stack(trace, false)], []byte("\n"))
	_, rest, _ := bytes.Cut(head, []byte("synctest bubble "))
	digits := rest[:len(rest)-len(bytes.TrimLeft(rest, "0123456789"))]
	if id, err := strconv.Atoi(string(digits)); err == nil && id > 0 {
		return ID(id)
	}
	return Unknown
}
