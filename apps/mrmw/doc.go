// Package mrmw is a multi-reader, multi-writer register: a value that the
// processes of one Linux machine share through a file.
//
// Reads and writes are linearizable and wait-free. No one waits for a process
// that is slow, frozen or dead, and a value is never torn. The value lasts as
// long as the file.
//
// [Open] returns a handle that reads and writes. [Watch] follows the value at a path, and
// like [OpenReader] needs only the right to read the file. With the algorithm [Consensus]
// a register can also change its value atomically, in [Register.Update]. Its writes are
// then not wait-free. [JSON] does all of that with a struct in place of bytes.
//
// # The papers
//
// By default a write takes a label in a timestamp system, and a read returns the value
// with the latest label. That is the register of Dolev and Shavit, "Bounded Concurrent
// Time-Stamp Systems Are Constructible" (STOC 1989). [WithAlgorithm] chooses the
// timestamp system, or a register of another kind:
//
//   - gls, the default: the system of Gawlick, Lynch and Shavit, "Concurrent
//     Timestamping Made Simple" (ISTCS 1992).
//   - dolev-shavit and counter: the bounded and the unbounded system of Dolev and Shavit.
//   - haldar-vitanyi: the system of Haldar and Vitányi, "Bounded Concurrent Timestamp
//     Systems Using Vector Clocks" (Journal of the ACM, 2002).
//   - li-vitanyi, its two variants and vitanyi-awerbuch: the registers of Li and Vitányi,
//     "How to Share Concurrent Asynchronous Wait-Free Variables" (ICALP 1989), which
//     need no timestamp system.
//   - consensus: Lamport's Paxos, with labels of gls for its ballots.
package mrmw
