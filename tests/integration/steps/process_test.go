//go:build ctsshook && linux

package steps

import (
	"encoding/json"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
)

// A child is a real process.
type child struct {
	*scene
	cmd     *exec.Cmd
	orders  *json.Encoder
	reports chan timedReport // closed when the process ends
	dead    bool
	frozen  bool
}

type timedReport struct {
	report
	time int64
}

// spares are children that outlived their scene. Starting one is the main cost here.
var spares []*child

func (sc *scene) spawn() (c *child) {
	if len(spares) > 0 {
		c, spares = spares[0], spares[1:]
		c.scene = sc
	} else {
		c = sc.start()
	}
	sc.cleanups = append(sc.cleanups, c.dismiss)
	return c
}

// dismiss makes an idle child give up its slot, if it is still there.
func (c *child) dismiss() {
	if c.dead || slices.Contains(spares, c) {
		return
	} else if c.Failed() {
		c.kill()
		return
	}
	c.follow(order{Verb: leave}, nil)
	spares = append(spares, c)
}

// lastingThread runs functions on a thread that never ends.
var lastingThread = sync.OnceValue(func() chan<- func() {
	work := make(chan func())
	go func() {
		runtime.LockOSThread()
		for f := range work {
			f()
		}
	}()
	return work
})

// startFromLastingThread is for a command with Pdeathsig, which the kernel sends when the
// thread that started it ends. A test that ends its own thread would kill the spares.
func startFromLastingThread(cmd *exec.Cmd) error {
	started := make(chan error)
	lastingThread() <- func() { started <- cmd.Start() }
	return <-started
}

func (sc *scene) start() *child {
	self, err := os.Executable()
	sc.must(err)
	c := &child{scene: sc, cmd: exec.Command(self), reports: make(chan timedReport, 1)}
	c.cmd.Env, c.cmd.Stderr = append(os.Environ(), childVariable+"=1", "GOMAXPROCS=1"), os.Stderr
	c.cmd.SysProcAttr = &unix.SysProcAttr{Pdeathsig: unix.SIGKILL} // a frozen one would not notice its input end
	in, err := c.cmd.StdinPipe()
	sc.must(err)
	out, err := c.cmd.StdoutPipe()
	sc.must(err)
	sc.must(startFromLastingThread(c.cmd))
	c.orders = json.NewEncoder(in)
	go func() {
		defer close(c.reports)
		for reports := json.NewDecoder(out); ; {
			var r report
			if reports.Decode(&r) != nil {
				return
			}
			c.reports <- timedReport{r, now()}
		}
	}()
	return c
}

func (c *child) send(o order) { c.must(c.orders.Encode(o)) }

func (c *child) receive() timedReport {
	select {
	case r, alive := <-c.reports:
		return c.accept(r, alive)
	case <-time.After(harness.Patience):
		c.Fatal("a child is stuck")
		panic("unreachable")
	}
}

func (c *child) accept(r timedReport, alive bool) timedReport {
	if !alive {
		c.Fatal("a child ended by itself")
	}
	if c.vet(r.report); r.Faulted {
		c.faulted = true
	}
	return r
}

// follow sends an order, and answers each step as it is told to. It returns once
// the order is done, or the child is dead, frozen or running free.
func (c *child) follow(o order, answer func(shm.Step) verb) timedReport {
	o.Stepwise = answer != nil
	for c.send(o); ; {
		r := c.receive()
		if r.Done {
			return r
		}
		v := answer(r.Step)
		switch c.send(order{Verb: v}); v {
		case die:
			c.awaitSignal(unix.WEXITED)
			c.kill()
		case freeze:
			c.awaitSignal(unix.WSTOPPED)
			c.frozen = true
		case proceed, giveUp, fault:
			continue
		}
		return timedReport{time: now()}
	}
}

// suffer follows the order that gets the scene's blow. Unless it is nil,
// meanwhile answers the earlier steps.
func (c *child) suffer(o order, meanwhile func(shm.Step) verb) timedReport {
	return c.follow(o, func(s shm.Step) verb {
		if c.steps++; c.steps > c.at {
			return c.blow
		} else if meanwhile != nil {
			return meanwhile(s)
		}
		return proceed
	})
}

func (c *child) awaitSignal(state int) {
	err := error(unix.EINTR)
	for err == unix.EINTR {
		err = unix.Waitid(unix.P_PID, c.cmd.Process.Pid, new(unix.Siginfo), state|unix.WNOWAIT, nil)
	}
	c.must(err)
}

func (c *child) thaw() {
	c.frozen = false
	c.must(c.cmd.Process.Signal(unix.SIGCONT))
}

// kill returns once the process is gone.
func (c *child) kill() {
	if !c.dead {
		c.dead = true
		_ = c.cmd.Process.Kill() // it may have killed itself
		for range c.reports {
		}
		_ = c.cmd.Wait() // which reports that
	}
}
