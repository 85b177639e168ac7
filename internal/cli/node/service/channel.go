package service

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"os"
	"time"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/layout"
)

const (
	longestLine = layout.MaxValue/3*4 + 64<<10 // the largest value in base64, and a path
	readAhead   = 16                           // requests, among which a cancel is seen
	hangUpPoll  = 50 * time.Millisecond
)

// A channel carries out requests one at a time, and has at most one hold. Whatever it
// waits for or holds ends with it.
type channel struct {
	*service
	transport
	requests chan *message
	inputErr error // why requests was closed, or nil at the input's end
	holding
}

// An answer is a line, and the descriptors that go with it.
type answer struct {
	line  string
	files []*os.File
}

func (s *service) serve(t transport) error {
	c := &channel{service: s, transport: t, requests: make(chan *message, readAhead)}
	defer t.Close() // last, so the program that sees the end knows that the hold has ended
	defer context.AfterFunc(s.life, t.interrupt)()
	ctx, hangUp := context.WithCancel(context.Background())
	defer hangUp()
	go c.read(ctx, hangUp)

	for m := range c.requests {
		a, err := c.carryOut(m)
		if m.cancel(); err != nil {
			a.line = failureLine(err)
		}
		if a.line == "" {
			continue
		}
		err = t.send(a.line, a.files)
		if closeAll(a.files); err != nil {
			c.letGo(true)
			return exit.IO.Wrap(err)
		}
	}
	c.letGo(c.inputErr == errUnread)
	switch c.inputErr {
	case nil, errUnread:
		return nil
	case bufio.ErrTooLong:
		err := exit.BadData.Errorf("the line is longer than any value; send at most 16 MiB, in base64")
		_ = t.send(failureLine(err), nil) // the channel ends in any case
		return err
	}
	return exit.IO.Errorf("cannot read the input: %w", c.inputErr)
}

// read runs beside the requests, so that it can cancel them.
func (c *channel) read(ctx context.Context, hangUp func()) {
	c.inputErr = c.queueRequests(ctx, c.transport)
	close(c.requests)
	for ticks := time.Tick(hangUpPoll); ctx.Err() == nil && !c.hungUp(); {
		select {
		case <-ticks:
		case <-ctx.Done():
		}
	}
	hangUp()
}

func (c *channel) queueRequests(ctx context.Context, input io.Reader) error {
	lines := bufio.NewScanner(input)
	lines.Buffer(nil, longestLine)
	var parser parser
	for cancelLast := func() {}; lines.Scan(); {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		m := parser.parse(lines.Bytes())
		if m.Op == "cancel" && m.err == nil {
			cancelLast()
		}
		m.ctx, m.cancel = context.WithCancel(ctx)
		cancelLast = m.cancel
		select {
		case c.requests <- m:
		case <-ctx.Done():
			return nil
		}
	}
	return lines.Err()
}

func (c *channel) carryOut(m *message) (answer, error) {
	if m.Op == "cancel" && m.err == nil {
		return c.cancel()
	}
	c.justGranted = false
	if m.err != nil {
		return answer{}, m.err
	}
	switch m.Op {
	case "lock":
		return c.lock(m)
	case "unlock":
		return c.unlock(m)
	case "resume":
		return c.resume()
	case "read":
		return c.readValue(m)
	case "wait":
		return c.waitValue(m)
	case "write", "propose", "add", "update":
		return c.change(m)
	case "status":
		return c.status(m)
	case "channel":
		return answer{}, c.addChannel()
	}
	return answer{}, invalid("unknown op %.40q; give lock, unlock, resume, read, wait, write, propose, add, "+
		"update, status, channel or cancel", m.Op)
}

func (c *channel) status(m *message) (answer, error) {
	path, err := m.path(c.pid)
	if err != nil {
		return answer{}, err
	}
	report, err := c.gather(path)
	return answer{line: text.JSON(report)}, err
}

func (c *channel) addChannel() error {
	file, err := c.received()
	if err != nil {
		return err
	}
	defer file.Close()
	t, err := newSocket(file)
	if err == nil {
		c.add(t)
	}
	return err
}

func closeAll(files []*os.File) {
	for _, file := range files {
		file.Close()
	}
}
