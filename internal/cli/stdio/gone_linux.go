package stdio

import "golang.org/x/sys/unix"

// ReaderGone reports whether standard output is a pipe that no one reads any
// more. Without it, "watch | head -1" would last until the next change.
func ReaderGone() bool { return HungUp(1) }

// WriterGone reports whether standard input is a pipe that no one writes any more.
func WriterGone() bool { return HungUp(0) }

// HungUp reports whether a descriptor is a pipe whose other end is closed.
func HungUp(fd int) bool {
	stream := []unix.PollFd{{Fd: int32(fd)}}
	ready, _ := unix.Poll(stream, 0)
	return ready > 0 && stream[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0
}
