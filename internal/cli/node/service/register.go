package service

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/decimal"
	"example.com/ctssnode/internal/cli/text"
)

var (
	written  = answer{line: `{"written":true}` + "\n"}
	errNoCAS = fmt.Errorf("%w; use a new file, and leave out the algorithm", mrmw.ErrNoConsensus)
)

// longestText is the longest value that comes back as text. Escapes can make that six
// times as long, and are slow.
const longestText = 4 << 10

// valueAnswer takes nil for no value.
func valueAnswer(value []byte) answer {
	if value == nil {
		return answer{line: `{"value":null}` + "\n"}
	} else if len(value) > longestText {
		return answer{line: `{"value_base64":"` + base64.StdEncoding.EncodeToString(value) + `"}` + "\n"}
	}
	return answer{line: text.JSON(text.ValueOf(value))}
}

func (c *channel) readValue(m *message) (answer, error) {
	name, err := m.register(c.pid)
	if err != nil {
		return answer{}, err
	}
	value, err := c.present(m, name)
	return valueAnswer(value), err
}

// present returns nil if there is no value, or no file in a folder that is there.
func (c *channel) present(m *message, name registerName) (value []byte, err error) {
	err = c.leases.read(m.ctx, name, func(from reader) (err error) {
		value, err = from.Read(nil)
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		_, err = os.Stat(filepath.Dir(name.path))
		return nil, err
	} else if errors.Is(err, mrmw.ErrNeverWritten) {
		return nil, nil
	}
	return value, err
}

func (c *channel) waitValue(m *message) (answer, error) {
	name, err := m.register(c.pid)
	if err != nil {
		return answer{}, err
	}
	old := m.value()
	differs := func(value []byte) bool { return value != nil && (old == nil || !bytes.Equal(value, old)) }
	// The first look comes before the clock starts, so that no timeout is too short for it.
	if value, err := c.present(m, name); err != nil || differs(value) {
		return valueAnswer(value), err
	}
	ctx, cancel := m.patience()
	defer cancel()
	for value, err := range mrmw.Watch(ctx, name.path, name.options()...) {
		if err != nil || differs(value) {
			return valueAnswer(value), err
		}
	}
	return answer{}, ctx.Err()
}

func (c *channel) change(m *message) (a answer, err error) {
	name, err := m.register(c.pid)
	if err != nil {
		return a, err
	} else if m.value() == nil && slices.Contains([]string{"write", "propose"}, m.Op) {
		return a, invalid("%s needs a value or value_base64", m.Op)
	}
	err = c.leases.write(m.ctx, name, len(m.value()), func(register *mrmw.Register) (err error) {
		a, err = c.apply(m, register)
		return err
	})
	if errors.Is(err, mrmw.ErrNoConsensus) {
		err = errNoCAS // the library's remedy is for Go programs
	}
	return a, err
}

func (c *channel) apply(m *message, register *mrmw.Register) (a answer, err error) {
	var value []byte
	switch m.Op {
	case "write":
		return written, register.Write(m.value())
	case "propose":
		value, err = register.Propose(m.ctx, m.value())
	case "update":
		_, err = register.Update(m.ctx, c.askForUpdate)
		return written, err
	default:
		n := int64(1)
		if m.N != nil {
			n = *m.N
		}
		value, err = decimal.Add(register, n)
	}
	return valueAnswer(value), err
}

// askForUpdate answers the last request with the old value, and takes the new one from
// the next. What the update answers in the end is the answer to that.
func (c *channel) askForUpdate(old []byte) ([]byte, error) {
	if err := c.send(valueAnswer(old).line, nil); err != nil {
		return nil, err
	}
	reply, open := <-c.requests
	if !open {
		return nil, context.Canceled
	}
	defer reply.cancel()
	switch {
	case reply.err != nil:
		return nil, reply.err
	case reply.Op == "cancel":
		return nil, context.Canceled
	case reply.Op != "commit" || reply.value() == nil:
		return nil, invalid("an update goes on with commit and a value, or with cancel; nothing has changed")
	}
	return reply.value(), nil
}
