// Package layout is the format of a region file: its header, its slots and who
// owns them, and the single-writer cells inside a slot. docs/internals/format.md
// describes the bytes.
//
// Most programs need only the packages that it serves: mutex, mrmw and ctss. Its
// own names stay in later releases too.
package layout
