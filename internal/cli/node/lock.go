package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/hold"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/proc"
)

const notLocked = `{"locked":false}` + "\n"

// A lock has a slot only while it waits or holds, as ctssnode lock does.
type lock struct {
	spec          target.Spec
	held          *hold.Hold
	resumeSignals func() // nil unless they are postponed
}

// clientPoll is how often a waiting node looks whether its client is still there.
const clientPoll = 50 * time.Millisecond

var errClientGone = errors.New("the client has gone")

// clientGone reports whether no one is left to use the lock. The input's end alone
// does not say so: a script may have sent all its requests at once.
func clientGone() bool {
	return stdio.ReaderGone() || stdio.WriterGone() && os.Getppid() != proc.FirstParent
}

func openLock(spec target.Spec) (object, error) {
	m, err := spec.Lock()
	if err != nil {
		return nil, err
	}
	return &lock{spec: spec}, m.Close()
}

func (o *lock) answer(r message) (string, error) {
	if r.verb != "unlock" {
		return o.take(r)
	}
	if err := r.bare(); err != nil {
		return "", err
	}
	if o.held == nil {
		return "", errors.New("this node does not hold the lock")
	}
	held := o.held
	o.held = nil
	return notLocked, held.Release()
}

func (o *lock) take(r message) (string, error) {
	if o.held != nil {
		return "", errors.New("this node already holds the lock; unlock first")
	}
	weight, err := parseWeight(string(bytes.TrimSpace(r.argument)))
	if err != nil {
		return "", err
	}
	wanted := hold.Terms{Spec: o.spec, Weight: weight}
	wanted.Command = text.Command(os.Args)
	if r.verb == "lock" {
		wanted.Timeout = hold.Forever
	}
	if o.held, err = takeForClient(wanted); err == mutex.ErrBusy {
		return notLocked, nil
	} else if err != nil {
		return "", err
	}
	// Ctrl-C reaches the client too, which may need the lock to clean up.
	if !stdio.IsTerminal(os.Stdin) {
		o.resumeSignals = child.Postpone()
	}
	return o.held.JSON(), nil
}

func takeForClient(wanted hold.Terms) (*hold.Hold, error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var look func()
	look = func() {
		if clientGone() {
			cancel()
		} else if ctx.Err() == nil {
			time.AfterFunc(clientPoll, look)
		}
	}
	time.AfterFunc(clientPoll, look)
	held, err := wanted.Take(ctx)
	if !clientGone() {
		return held, err
	} else if err == nil {
		held.Decline()
	}
	return nil, errClientGone
}

// answered lets signals end the node again, unless it holds the lock for a program.
func (o *lock) answered() {
	if o.resumeSignals == nil {
		child.StopCatching()
	} else if o.held == nil {
		o.resumeSignals()
		o.resumeSignals = nil
	}
}

func parseWeight(argument string) (int, error) {
	switch argument {
	case "":
		return 1, nil
	case "shared":
		return hold.Shared, nil
	case "exclusive":
		return hold.Exclusive, nil
	}
	if weight, err := strconv.Atoi(argument); err == nil && weight > 0 {
		return weight, nil
	}
	return 0, fmt.Errorf("unknown weight %.40q; give shared, exclusive or a number of permits", argument)
}

// Close abandons a held lock: whoever drove the node is gone without unlocking.
func (o *lock) Close() error {
	if o.held == nil {
		return nil
	}
	return o.held.Abandon()
}
