package node

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/layout"
)

// longestLine has room for the largest value of any region, in base64.
const longestLine = layout.MaxValue/3*4 + 1024

var (
	errLongLine = errors.New("the line is longer than any value; send at most 16 MiB")
	errBareCR   = errors.New("the line has a carriage return inside; end lines with LF or CRLF, " +
		"and send such a value in base64")
)

// A message is a word, and what follows the one space or tab after it.
type message struct {
	verb     string
	argument []byte
	err      error // the line cannot be a message
}

// An input reads requests in bounded memory.
type input struct {
	reader   *bufio.Reader
	line     []byte
	longest  int
	begun    bool
	skipping bool // the rest of a line that was too long
}

func newInput(r io.Reader) *input {
	return &input{reader: bufio.NewReaderSize(r, 64<<10), longest: longestLine}
}

// next skips blank lines. The message is valid until the next call, and the
// error is io.EOF at the end.
func (in *input) next() (message, error) {
	for {
		line, err := in.readLine()
		if err == errLongLine {
			return message{err: err}, nil
		} else if err != nil {
			return message{}, err
		}
		if !in.begun {
			in.begun = true
			if line = bytes.TrimPrefix(line, []byte("\ufeff")); isWide(line) {
				return message{}, exit.BadData.Errorf("the input is UTF-16 or UTF-32; send UTF-8")
			}
		}
		if len(bytes.TrimSpace(line)) > 0 {
			return parse(line), nil
		}
	}
}

// isWide looks at the first line, which starts with a mark or an ASCII letter.
func isWide(line []byte) bool {
	return bytes.HasPrefix(line, []byte{0xff, 0xfe}) || bytes.HasPrefix(line, []byte{0xfe, 0xff}) ||
		len(line) > 3 && (line[0] == 0 && (line[1] == 0 || line[2] == 0) || line[1] == 0 && line[3] == 0)
}

// readLine refuses a long line as soon as it is too long, not at its end.
func (in *input) readLine() ([]byte, error) {
	for in.line = in.line[:0]; ; {
		part, err := in.reader.ReadSlice('\n')
		more := err == bufio.ErrBufferFull
		switch {
		case err != nil && !more && err != io.EOF:
			return nil, exit.IO.Errorf("cannot read the input: %w", err)
		case err == io.EOF && len(part)+len(in.line) == 0:
			return nil, io.EOF
		case in.skipping:
			in.skipping = more
		case len(in.line)+len(part) > in.longest:
			in.skipping = more
			return nil, errLongLine
		default:
			if in.line = append(in.line, part...); !more {
				return in.line, nil
			}
		}
	}
}

func parse(line []byte) message {
	line = bytes.TrimLeft(bytes.TrimRight(line, "\r\n"), " \t")
	if bytes.IndexByte(line, '\r') >= 0 {
		return message{err: errBareCR}
	}
	if end := bytes.IndexAny(line, " \t"); end >= 0 {
		return message{verb: string(line[:end]), argument: line[end+1:]}
	}
	return message{verb: string(line)}
}
