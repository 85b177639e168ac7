package holdlock

import (
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/internal/kernel/sys"
)

// NameOf returns the name of a descriptor's file, and a link in /proc that opens that
// very file. If the name means nothing here, as across mount namespaces, the link
// stands for it.
func NameOf(descriptor *os.File) (name, link string) {
	var named, opened unix.Stat_t
	link = sys.PathOf(int(descriptor.Fd()))
	name, err := os.Readlink(link)
	if err != nil || unix.Stat(link, &opened) != nil {
		return link, link
	}
	if opened.Nlink > 0 && (unix.Stat(name, &named) != nil || proc.IDOf(&named) != proc.IDOf(&opened)) {
		return link, link
	}
	return name, link
}

// LockedBy returns a function that reports whether a description had a byte locked at
// this call. Only /proc can say: to fcntl(2), its own locks and no lock look the same.
func LockedBy(descriptor *os.File) func(offset int64) bool {
	locks, _ := proc.OwnLocks(int(descriptor.Fd()))
	return func(offset int64) bool {
		return slices.ContainsFunc(locks, func(l proc.Lock) bool { return l.Exclusive && l.Pid < 0 && l.Covers(offset) })
	}
}
