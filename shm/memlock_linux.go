package shm

import (
	"errors"
	"os"

	"github.com/edsrzf/mmap-go"
	"golang.org/x/sys/unix"
)

// mapUnlocked maps a file without filling the mapping. After mlockall(MCL_FUTURE) the kernel
// fills each new one, which gives every hole of the file memory, and on tmpfs for good. But
// a mapping that grows stays as it is. So then this maps one page, unlocks that, and grows it.
func mapUnlocked(f *os.File, length, protection int) (mmap.MMap, error) {
	if !locksNewMappings() {
		return mmap.MapRegion(f, length, protection, 0, 0)
	}
	page, err := mmap.MapRegion(f, 1, protection, 0, 0)
	if err != nil {
		return nil, err
	}
	_ = page.Unlock() // a locked mapping works too
	whole, err := unix.Mremap(page, length, unix.MREMAP_MAYMOVE)
	if err != nil {
		return nil, errors.Join(err, page.Unmap())
	}
	return whole, nil
}

// locksNewMappings makes an empty mapping, and gives it advice that only a locked one refuses.
func locksNewMappings() bool {
	probe, err := unix.Mmap(-1, 0, 1, unix.PROT_NONE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return false // the real one fails too, and says why
	}
	defer unix.Munmap(probe)
	return unix.Madvise(probe, unix.MADV_DONTNEED) == unix.EINVAL
}
