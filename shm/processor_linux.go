package shm

import (
	"errors"
	"fmt"
	"runtime"

	"golang.org/x/sys/unix"
)

// checkProcessor refuses a processor on which Go's 64-bit atomics take a lock
// inside the process, which other processes know nothing of.
func checkProcessor() error {
	if runtime.GOARCH == "mips" || runtime.GOARCH == "mipsle" || runtime.GOARCH == "arm" && !hasWideExclusives() {
		return fmt.Errorf("%w: this %s processor has no 64-bit atomic loads and stores that Go can use; "+
			"use a 64-bit build, or flock(1)", errors.ErrUnsupported, runtime.GOARCH)
	}
	return nil
}

// hasWideExclusives reports whether Go uses the processor's own 64-bit atomics on
// 32-bit ARM. It does in an ARMv7 build, and otherwise if the processor has LPAE.
func hasWideExclusives() bool {
	const atHardwareCapabilities, largeAddresses = 16, 1 << 20 // AT_HWCAP, HWCAP_LPAE
	vector, _ := unix.Auxv()
	for _, entry := range vector {
		if entry[0] == atHardwareCapabilities && entry[1]&largeAddresses != 0 {
			return true
		}
	}
	return builtForARMv7
}
