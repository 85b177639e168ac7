package service

import (
	"errors"
	"io"
	"os"

	"example.com/ctssnode/internal/cli/stdio"
)

// A transport carries one channel's lines.
type transport interface {
	io.ReadCloser
	// send writes a line, and passes the files if it can.
	send(line string, files []*os.File) error
	// received returns the oldest descriptor that came with the input.
	received() (*os.File, error)
	// hungUp reports whether no one is left to read an answer. The input's end alone
	// does not say so: a script may have sent all its requests at once.
	hungUp() bool
	// interrupt ends the input after what has arrived, and makes sending fail.
	interrupt()
}

// errUnread ends the input of a program that went without reading its last answer.
var errUnread = errors.New("the program has gone")

var errNoDescriptor = invalid("no descriptor came with the request; " +
	"make standard input a Unix socket, and send one as SCM_RIGHTS")

// pipes are standard input and output.
type pipes struct{}

func (pipes) Read(p []byte) (int, error)           { return os.Stdin.Read(p) }
func (pipes) Close() error                         { return nil }
func (pipes) send(line string, _ []*os.File) error { return stdio.Print(line) }
func (pipes) received() (*os.File, error)          { return nil, errNoDescriptor }
func (pipes) hungUp() bool                         { return stdio.ReaderGone() }
func (pipes) interrupt()                           {}
