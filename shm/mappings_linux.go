package shm

import (
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/bubble"
)

// mapped lists the files that are mapped and not yet closed. So a fault can be
// traced to its file. It also keeps the garbage collector from closing a file that
// was dropped: on overlayfs that would free its locks, mapping or no mapping.
var mapped = struct {
	sync.Mutex
	files   map[*file]struct{}
	touches *time.Timer
}{files: map[*file]struct{}{}}

// touchInterval keeps a file in use younger than any cleaner's limit. Stores
// through a mapping do not refresh the times of a file on tmpfs.
var touchInterval = time.Hour

func (f *file) register() {
	if time.Since(f.modified).Abs() > time.Minute { // or each opening would look like a change to the others
		f.touch()
	}
	mapped.Lock()
	defer mapped.Unlock()
	mapped.files[f] = struct{}{}
	if mapped.touches == nil && !f.readOnly && !bubble.Inside() {
		mapped.touches = time.AfterFunc(touchInterval, touchAll)
	}
}

func (f *file) unregister() {
	mapped.Lock()
	defer mapped.Unlock()
	delete(mapped.files, f)
	if len(mapped.files) == 0 && mapped.touches != nil {
		mapped.touches.Stop()
		mapped.touches = nil
	}
}

func touchAll() {
	mapped.Lock()
	defer mapped.Unlock()
	for f := range mapped.files {
		f.touch()
	}
	if mapped.touches != nil {
		mapped.touches.Reset(touchInterval)
	}
}

// touch is futimens(fd, NULL), which anyone who may write the file can do. A
// failure costs nothing but the times.
func (f *file) touch() {
	if !f.readOnly {
		unix.Syscall6(unix.SYS_UTIMENSAT, uintptr(f.fd), 0, 0, 0, 0, 0)
	}
}
