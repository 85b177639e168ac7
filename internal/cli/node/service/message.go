package service

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/ctssnode/internal/cli/permit"
)

// A message is one line of input. A pointer is nil if its field was left out.
type message struct {
	Op            string       `json:"op"`
	Path          *string      `json:"path"`
	PathBase64    []byte       `json:"path_base64"`
	Value         *string      `json:"value"`
	ValueBase64   []byte       `json:"value_base64"`
	Timeout       *float64     `json:"timeout"`
	Mode          *fs.FileMode `json:"mode"`
	AnyFilesystem bool         `json:"any_filesystem"`

	Limit     *int        `json:"limit"`
	Permits   permit.List `json:"permits"`
	Weight    *int        `json:"weight"`
	Shared    bool        `json:"shared"`
	Exclusive bool        `json:"exclusive"`
	FlockOnly bool        `json:"flock_only"`
	Notify    bool        `json:"notify"`
	Abandon   bool        `json:"abandon"`

	MaxValue  *int   `json:"max_value"`
	Algorithm string `json:"algorithm"`
	N         *int64 `json:"n"`

	err    error // the line cannot be a request
	ctx    context.Context
	cancel func()
}

// A parser remembers the last short lines, since a program sends the same few again and again.
type parser map[string]*message

func (p *parser) parse(line []byte) *message {
	const mostLines, longest = 8, 512
	m := (*p)[string(line)]
	if m == nil {
		if m = parse(line); len(line) > longest {
			return m
		} else if *p == nil || len(*p) == mostLines {
			*p = parser{}
		}
		(*p)[string(line)] = m
	}
	return new(*m)
}

// parse refuses a field that it does not know: a misspelt limit must not go unnoticed.
func parse(line []byte) *message {
	m := new(message)
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	if !utf8.Valid(line) {
		m.err = invalid("the line is not UTF-8; send other bytes as value_base64 or path_base64")
	} else if err := decoder.Decode(m); err != nil {
		m.err = undecodable(err)
	} else if len(bytes.TrimSpace(line[decoder.InputOffset():])) > 0 {
		m.err = invalid("there is more after the object; send one request a line")
	} else if m.Timeout != nil && *m.Timeout < 0 {
		m.err = invalid("the timeout is negative; leave it out to wait for ever")
	} else if m.Value != nil && m.ValueBase64 != nil || m.Path != nil && m.PathBase64 != nil {
		m.err = invalid("a field comes both as text and in base64; give one")
	}
	return m
}

func undecodable(err error) error {
	if unfit, is := errors.AsType[*json.UnmarshalTypeError](err); is && unfit.Field != "" {
		return invalid("%s cannot be this %.60s; give a value of its type and within its range", unfit.Field, unfit.Value)
	}
	return invalid("%.200s; send one JSON object a line, such as %s", err, `{"op":"read","path":"FILE"}`)
}

// value returns nil if there is none.
func (m *message) value() []byte {
	if m.Value != nil {
		return append([]byte{}, *m.Value...)
	}
	return m.ValueBase64
}

// path returns the file that the program with this pid means.
func (m *message) path(pid int) (string, error) {
	path := string(m.PathBase64)
	if m.Path != nil {
		// The decoder puts this mark for half a surrogate pair, which would name another file.
		if path = *m.Path; strings.ContainsRune(path, utf8.RuneError) {
			return "", invalid("the path is not Unicode text; send its bytes as path_base64")
		}
	}
	if path == "" {
		return "", invalid("%s needs a path", m.Op)
	}
	for _, own := range [][2]string{{"/proc/self/", "/"}, {"/dev/fd/", "/fd/"}} {
		if rest, found := strings.CutPrefix(path, own[0]); found {
			return "/proc/" + strconv.Itoa(pid) + own[1] + rest, nil
		}
	}
	return path, nil
}

// patience returns a context that ends with the request's timeout.
func (m *message) patience() (context.Context, context.CancelFunc) {
	const century = 100 * 365 * 24 * time.Hour
	if m.Timeout == nil || *m.Timeout > century.Seconds() {
		return m.ctx, func() {}
	}
	return context.WithTimeout(m.ctx, time.Duration(*m.Timeout*float64(time.Second)))
}
