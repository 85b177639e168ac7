// Package shm is the shared memory under a region: opening and mapping a file, the
// words in the mapping, byte locks that end with their owner, sleeping and waking on
// a futex, and turning a fault on the mapping into an error.
//
// A [Word] is the atomic read/write register that the timestamp papers take as given,
// such as Dolev and Shavit's "Bounded Concurrent Time-Stamp Systems Are Constructible".
// It has load and store and nothing stronger. The package has no algorithm from a
// paper, and knows nothing of what the file holds: that is package layout.
//
// A few names have nothing to do with the file: the clock [Now], [PidNamespace], the
// in-process [Gate], the Alarm by which ctssnode stress kills at a random instruction,
// and SwapAction and ForwardingAction, which are kept for compatibility.
//
// Most programs need only the packages that it serves: mutex, mrmw and ctss. Its
// own names stay in later releases too.
//
// With the build tag ctsshook, every shared access and system call first calls
// a hook, and Open can be replaced. Tests use that to schedule or kill the
// shipped code at each step. The normal build has no trace of it.
package shm
