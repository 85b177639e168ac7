package mrmw

import "example.com/ctssnode/shm"

// TouchInterval lets a test shorten the hour between the touches of a watcher.
var TouchInterval = &touchInterval

// WrapFile lets a test come between the handle and the kernel.
func (r *Register) WrapFile(wrap func(shm.File) shm.File) { r.region.File = wrap(r.region.File) }
