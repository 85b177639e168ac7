//go:build ctsshook && linux

package steps

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
	"example.com/ctssnode/tests/subject"
)

// The test binary is its own child. It reads orders and writes reports.

const childVariable = "CTSS_STEPS_CHILD"

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		serve()
		return
	}
	runtime.GOMAXPROCS(1) // one side waits for the other all the time, and idle threads would spin
	harness.Main(m)
	for _, c := range spares {
		c.kill()
	}
}

// A verb is what an order asks for.
type verb string

const (
	open   verb = "open"
	call   verb = "call"
	lock   verb = "lock"
	unlock verb = "unlock"
	leave  verb = "leave"
	change verb = "change"

	hold             verb = "hold"
	holdOnDescriptor verb = "hold on a descriptor"

	// These answer a report of a step.
	proceed verb = "proceed"
	runFree verb = "run free" // and report no more steps
	giveUp  verb = "give up"  // cancel the wait for the lock
	die     verb = "SIGKILL"
	freeze  verb = "SIGSTOP" // and run free after SIGCONT
	fault   verb = "fault"   // at every access, until the order is done
)

type order struct {
	Verb     verb
	Stepwise bool // report before each step, and wait for an answer
	Shared   bool
	Subject  subject.Subject
	Path     string
	Call     subject.Call
}

// A report announces a step, or with Done the result of an order.
type report struct {
	Step shm.Step
	Done bool

	Err             string
	Faulted         bool
	Call            subject.Call
	Steps           int // loads and stores
	Held, Abandoned bool
}

// slots is the capacity of every region here.
const slots = 6

// A participant carries out orders, in a child or in the test itself.
type participant struct {
	handle subject.Handle
	mutex  *mutex.Mutex
}

// carryOut calls before, unless it is nil, ahead of each step.
func (p *participant) carryOut(ctx context.Context, o order, before func(shm.Step)) report {
	r := report{Done: true, Call: o.Call}
	shm.BeforeStep = func(s shm.Step, word *shm.Word) {
		if word != nil {
			r.Steps++
		}
		if before != nil {
			before(s)
		}
	}
	defer func() { shm.BeforeStep = nil }()
	var err error
	switch {
	case o.Verb == open && o.Subject.Kind == layout.Lock:
		p.mutex, err = mutex.Open(o.Path, mutex.WithAlgorithm(o.Subject.Algorithm), mutex.WithSlots(slots))
	case o.Verb == open:
		if p.handle, err = o.Subject.Open(o.Path, slots); err != nil {
			p.handle = nil
		}
	case o.Verb == call:
		err = p.handle.Do(&r.Call)
	case o.Verb == lock && o.Shared:
		err = p.mutex.LockShared(ctx)
		r.Held, r.Abandoned = err == nil, p.mutex.Abandoned()
	case o.Verb == lock:
		err = p.mutex.Lock(ctx)
		r.Held, r.Abandoned = err == nil, p.mutex.Abandoned()
	case o.Verb == unlock:
		err = p.mutex.Unlock()
	case o.Verb == hold || o.Verb == holdOnDescriptor:
		err = takeHolds(ctx, o)
	case o.Verb == change:
		err = renameAndPause(o.Path)
	case o.Verb == leave:
		err = p.close()
	}
	if r.Faulted = errors.Is(err, unix.ENOSPC); r.Faulted {
		return r
	} else if err != nil && !errors.Is(err, context.Canceled) {
		r.Err = err.Error()
	} else if p.handle != nil {
		r.Call.Slot = p.handle.Slot()
	}
	return r
}

func (p *participant) close() error {
	defer func() { *p = participant{} }()
	if p.mutex != nil {
		return p.mutex.Close()
	} else if p.handle != nil {
		return p.handle.Close()
	}
	return nil
}

// serve is the main function of a child. It ends with its input.
func serve() {
	runtime.LockOSThread() // a signal to this very thread takes effect before its next step
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	next := func() (o order) {
		if in.Decode(&o) != nil {
			os.Exit(0)
		}
		return o
	}
	send := func(r report) {
		if out.Encode(r) != nil {
			os.Exit(1)
		}
	}
	var p participant
	for {
		o := next()
		ctx, cancel := context.WithCancel(context.Background())
		faulty := false
		r := p.carryOut(ctx, o, func(s shm.Step) {
			if !o.Stepwise {
				return
			}
			send(report{Step: s})
			answer := next().Verb
			o.Stepwise = answer == proceed || answer == giveUp
			if signal := unix.SignalNum(string(answer)); signal != 0 {
				_ = unix.Tgkill(os.Getpid(), unix.Gettid(), signal) // the test notices if it fails
			} else if answer == giveUp {
				cancel()
			} else if faulty = answer == fault; faulty {
				protectRegions(unix.PROT_NONE)
			}
		})
		if cancel(); faulty {
			protectRegions(unix.PROT_READ | unix.PROT_WRITE)
		}
		send(r)
	}
}

// protectRegions sets the access to the process's shared mappings.
func protectRegions(access uintptr) {
	maps, _ := os.ReadFile("/proc/self/maps") // the test notices if nothing ever faults
	for line := range strings.Lines(string(maps)) {
		var start, end uintptr
		var flags string
		if _, err := fmt.Sscanf(line, "%x-%x %s", &start, &end, &flags); err == nil && strings.HasSuffix(flags, "s") {
			unix.RawSyscall(unix.SYS_MPROTECT, start, end-start, access)
		}
	}
}
