// Package layout is the format of a region file: its header, its slots and who
// owns them, and the single-writer cells inside a slot. docs/internals/format.md
// describes the bytes.
//
// The papers that ctssnode is built from give each process single-writer registers
// of any width. [Cell] makes those from 64-bit words. It joins the [Handshake] of
// Peterson, "Concurrent Reading While Writing" (1983), with the lending of buffers
// in Haldar, "Efficient Bounded Timestamping Using Traceable Use Abstraction" (1993).
// The papers have a fixed set of processes. Joining a slot, taking over a dead one
// and the [Roster] are this package's own.
//
// Most programs need only the packages that it serves: mutex, mrmw and ctss. Its
// own names stay in later releases too.
package layout
