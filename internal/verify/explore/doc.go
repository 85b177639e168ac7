// Package explore runs the shipped code under a deterministic scheduler. It
// needs the build tag ctsshook.
//
// A scenario starts some processes, which are coroutines, and lets them use the
// public packages on a stand-in kernel with one file. Before each shared access
// or system call, the scheduler may switch to another process, kill one, cancel
// a wait or drain a store buffer. Exhaust tries every schedule with a few such
// deviations, All tries every schedule of a short scenario, Random tries skewed ones,
// and Replay repeats one that failed.
//
// The hooks in package shm are global, so only one scenario runs at a time.
package explore
