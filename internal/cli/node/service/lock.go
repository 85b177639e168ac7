package service

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync"
	"time"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/hold"
	"example.com/ctssnode/internal/cli/permit"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/layout"
)

// creation is how long even a try allows another process to create the file.
const creation = time.Second

// plainGrant spares the usual hold the encoder.
const plainGrant = `{"locked":true,"abandoned":false}` + "\n"

const nestedNotice = `{"waiting":true,"warning":"this program runs under a hold of the lock that it waits for; ` +
	`the lock is not recursive, so this may never end; drop the inner lock"}` + "\n"

var (
	notLocked = answer{line: `{"locked":false}` + "\n"}
	errHolds  = invalid("this channel already holds a lock; unlock first, or use another channel")
)

// holding is a channel's hold, if it has one.
type holding struct {
	held          *hold.Hold
	justGranted   bool   // by the last request, so the program may not know of it
	resumeSignals func() // nil unless they are postponed
}

func (c *channel) lock(m *message) (answer, error) {
	if c.held != nil {
		return answer{}, errHolds
	}
	path, err := m.path(c.pid)
	if err != nil {
		return answer{}, err
	}
	options, err := m.lockOptions()
	if err != nil {
		return answer{}, err
	}
	held, err := m.acquire(path, append(options, c.onBehalf(m)))
	if errors.Is(err, mutex.ErrBusy) || errors.Is(err, context.DeadlineExceeded) {
		return notLocked, nil
	} else if err != nil {
		return answer{}, err
	}
	c.held, c.justGranted = &hold.Hold{Hold: held}, true
	granted, err := c.grant(m)
	if err != nil {
		c.letGo(true)
	}
	return granted, err
}

func (m *message) lockOptions() (options []mutex.Option, err error) {
	if m.Shared && m.Exclusive || m.Weight != nil && (m.Shared || m.Exclusive) {
		return nil, invalid("weight, shared and exclusive do not go together; give one")
	}
	if m.Permits != nil {
		names := m.Permits.String()
		if m.Permits, err = parseNames(names, len(m.Permits)); err != nil {
			return nil, err
		}
		options = append(options, mutex.WithPermitNames(m.Permits.Strings()...))
	}
	if m.Limit != nil {
		options = append(options, mutex.WithLimit(*m.Limit))
	}
	if m.Mode != nil {
		options = append(options, mutex.WithMode(*m.Mode))
	}
	if m.FlockOnly {
		options = append(options, mutex.WithFlockOnly())
	}
	if m.AnyFilesystem {
		options = append(options, mutex.WithAnyFilesystem())
	}
	return options, nil
}

// parseNames holds a list to the rules of the command line, where commas part the names.
func parseNames(joined string, count int) (permit.List, error) {
	names, err := permit.Parse(joined)
	if err != nil {
		return nil, invalid("%w", err)
	} else if strings.Count(joined, ",") >= count {
		return nil, invalid("a permit's name has a comma; give each name as an item of the list")
	}
	return names, nil
}

// onBehalf shows the request as the program's, and tells that when it has its place.
func (c *channel) onBehalf(m *message) mutex.Option {
	var once sync.Once
	return func(o *layout.Options) {
		h := holdopt.Of(&o.Hold)
		h.Pid, h.Command = c.pid, c.command
		if m.Timeout != nil && *m.Timeout < creation.Seconds() {
			o.Deadline = time.Now().Add(creation)
		}
		if m.Notify {
			h.Progress = func(holdopt.Stage) {
				once.Do(func() { _ = c.send(`{"waiting":true}`+"\n", nil) }) // the answer would fail too
			}
			h.Warn = func(w holdopt.Warning) {
				if w.Stage == holdopt.InLine {
					_ = c.send(nestedNotice, nil)
				}
			}
		}
	}
}

// acquire ends a wait with a try, so that no timeout is too short for a free lock.
func (m *message) acquire(path string, options []mutex.Option) (held *mutex.Hold, err error) {
	weight := 1
	if m.Weight != nil {
		weight = *m.Weight
	}
	ctx, cancel := m.patience()
	defer cancel()
	switch {
	case m.Shared:
		held, err = mutex.AcquireShared(ctx, path, options...)
	case m.Exclusive:
		held, err = mutex.AcquireExclusive(ctx, path, options...)
	default:
		held, err = mutex.AcquireWeighted(ctx, path, weight, options...)
	}
	switch {
	case !errors.Is(err, context.DeadlineExceeded):
		return held, err
	case m.Shared:
		return mutex.TryAcquireShared(path, options...)
	case m.Exclusive:
		return mutex.TryAcquireExclusive(path, options...)
	}
	return mutex.TryAcquireWeighted(path, weight, options...)
}

// grant returns the answer that hands the new hold to the program.
func (c *channel) grant(m *message) (a answer, err error) {
	if err := c.held.Name(m.Limit != nil && !m.Shared); err != nil {
		return a, err
	} else if c.held.Names != nil {
		if err := c.held.Describe(c.pid, c.held.Names.Mention(c.command)); err != nil {
			return a, err
		}
	}
	if a.line = plainGrant; c.held.Abandoned() || c.held.Names != nil {
		a.line = c.held.JSON()
	}
	if _, piped := c.transport.(pipes); !piped {
		a.files, err = c.held.Files()
	} else if !stdio.IsTerminal(os.Stdin) {
		// Ctrl-C reaches the program too, which may need the lock to clean up.
		c.resumeSignals = child.Postpone()
	}
	return a, err
}

// resume takes up a hold whose descriptors outlasted the node that granted it.
func (c *channel) resume() (answer, error) {
	descriptor, err := c.received()
	if err != nil {
		return answer{}, err
	}
	defer descriptor.Close()
	if c.held != nil {
		return answer{}, errHolds
	}
	held, err := mutex.Resume(descriptor)
	if err == mutex.ErrNotHeld {
		return notLocked, nil
	} else if err != nil {
		return answer{}, err
	}
	c.held = &hold.Hold{Hold: held}
	return answer{line: c.held.JSON()}, nil
}

func (c *channel) unlock(m *message) (answer, error) {
	if c.held == nil {
		return answer{}, invalid("this channel holds no lock")
	}
	defer c.forget()
	if m.Abandon {
		return notLocked, c.held.Abandon()
	}
	return notLocked, c.held.Release()
}

// cancel takes back a grant that crossed it. The reader has ended any wait.
func (c *channel) cancel() (answer, error) {
	if c.justGranted {
		c.letGo(true)
	}
	return answer{line: text.JSON(struct {
		Cancelled bool `json:"cancelled"`
	}{true})}, nil
}

// letGo ends a hold that the program did not release. If the last answer granted it and
// was ignored, no work was begun, and the notice stays as it was.
func (h *holding) letGo(ignored bool) {
	if h.held == nil {
		return
	}
	defer h.forget()
	if ignored && h.justGranted {
		h.held.Decline()
	} else {
		_ = h.held.Abandon() // the lock is free in any case
	}
}

func (h *holding) forget() {
	if h.resumeSignals != nil {
		h.resumeSignals()
	}
	*h = holding{}
}
