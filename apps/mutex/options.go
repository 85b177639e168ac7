package mutex

import (
	"io/fs"
	"os"

	"example.com/ctssnode/ctss/construction"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/layout"
)

// An Option is a choice made when opening. One that is left out takes the file's
// value, or the default in a new file. One that contradicts the file is an
// [ErrMismatch].
type Option func(*layout.Options)

// Algorithms lists the timestamp systems, the default first.
func Algorithms() []string { return construction.Names() }

// WithAlgorithm chooses one of [Algorithms].
func WithAlgorithm(name string) Option {
	return func(o *layout.Options) { o.Algorithm = layout.Algorithm(name) }
}

// WithSlots sets how many handles and holds can have a slot at once: by default 64, or the
// limit if that is more. The most is 256, or less with some algorithms. Unused slots cost nothing.
func WithSlots(n int) Option { return func(o *layout.Options) { o.SetSlots(n) } }

// WithLimit sets how many permits the lock has: 1 by default, and at most 4096. See also [Resize].
func WithLimit(n int) Option { return func(o *layout.Options) { o.SetLimit(n) } }

// WithPermits gives the lock a permit for each of these numbers, such as those of
// some GPUs or ports, and makes Permits choose among them. It stands for [WithLimit]
// with their count. A number that is listed twice goes to two holders at once.
//
// A new file keeps the list, for callers that bring none. Holders with different lists
// still never get the same permit.
func WithPermits(numbers ...int) Option { return withList(supply.OfNumbers(numbers)) }

// WithPermitNames is like [WithPermits] for names that need not be numbers, such as "cuda:0".
// They are printable, and have no space or comma. PermitNames returns them.
func WithPermitNames(names ...string) Option { return withList(supply.OfNames(names)) }

func withList(list supply.List) Option {
	return func(o *layout.Options) {
		o.SetLimit(len(list))
		holdopt.Of(&o.Hold).Permits = list
	}
}

// WithTransientSlot makes the handle own a slot only while it requests or holds
// the lock, so that any number of handles can be open. Requests that find every
// slot busy wait in a line that the kernel keeps, and still enter in order. It
// costs several system calls for each request.
func WithTransientSlot() Option { return func(o *layout.Options) { o.Transient = true } }

// WithMode sets the permissions of a new file, whatever the umask. The default
// is 0600. Whoever can write the file is trusted.
func WithMode(mode fs.FileMode) Option { return func(o *layout.Options) { o.SetMode(mode) } }

// WithAnyFilesystem accepts a network or FUSE file system, on which the promises
// hold only if all mappings of a file share their memory.
func WithAnyFilesystem() Option { return func(o *layout.Options) { o.AnyFilesystem = true } }

// WithSync makes [Acquire] and its kin flush the lock to its disk before an
// exclusive hold begins. So after a power cut the next holder is told that the lock
// was abandoned. The holder should flush its own work before it releases.
func WithSync() Option { return func(o *layout.Options) { holdopt.Of(&o.Hold).Sync = true } }

// WithoutFlock makes [Acquire] and its kin leave flock(2) alone: the hold neither takes it
// nor waits for it, and so does not exclude programs that know no other lock. It is for
// work that runs under a flock of the file which cannot be seen, or that takes one itself.
func WithoutFlock() Option { return func(o *layout.Options) { holdopt.Of(&o.Hold).NoFlock = true } }

// WithDescriptor makes [Acquire] and its kin put the hold on a descriptor of the
// lock's file, which must be open for reading and writing. The hold then outlasts
// this process for as long as any other has the descriptor, and [Resume] returns it.
// The path may be empty. A flock(2) that the descriptor has already stays as it is. If that
// is shared, an exclusive request fails with [ErrOption].
//
// If the file is removed or replaced before the hold begins, the request fails with
// [fs.ErrNotExist]. The descriptor alone cannot protect the hold against that.
func WithDescriptor(descriptor *os.File) Option {
	return func(o *layout.Options) { holdopt.Of(&o.Hold).Descriptor = descriptor }
}
