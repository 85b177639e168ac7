package child

import (
	"context"
	"os"
	"runtime"
	"slices"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/kernel/signals"
)

// endings are the signals that ask a command to end.
var endings = []syscall.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM}

var (
	endingsWanted atomic.Bool // or else SIGQUIT is caught only for quietly
	quietly       bool
)

func catchEndings() {
	endingsWanted.Store(true)
	catch(endings...)
}

// StopCatching lets signals end this process again, at once if one has come.
// It is for a caller of [Await] that runs no command.
func StopCatching() {
	if !endingsWanted.Swap(false) {
		return
	}
	uncatch(unix.SIGHUP, unix.SIGINT, unix.SIGTERM)
	if !quietly {
		uncatch(unix.SIGQUIT)
	}
	for _, a := range drain() {
		Raise(a.signal)
	}
}

// QuitQuietly makes SIGQUIT end this process with status 131, in place of the Go
// runtime's report of every stack. It is for a process that runs no command.
func QuitQuietly() {
	quietly = true
	catch(unix.SIGQUIT)
	listen()
}

// Await calls wait, which waits in some line until its context ends, and returns its
// error. A process that is stopped inside a line holds up those behind it. So at Ctrl-Z
// Await ends the wait, stops the process, and once that is resumed calls wait again.
//
// HUP, INT, QUIT and TERM end the wait too, and then the process. Afterwards they stay
// caught, for [Run], [Postpone] or [StopCatching].
//
// If a wait succeeds just as a signal comes, decline gives back what it gained. With a
// nil decline, the process keeps that while it is stopped.
func Await(ctx context.Context, wait func(ctx context.Context, resumed bool) error, decline func()) (err error) {
	for resumed := false; ; resumed = true {
		sig := interruptible(ctx, func(ctx context.Context) { err = wait(ctx, resumed) })
		if sig == 0 {
			return err
		}
		if err == nil && decline != nil {
			decline()
		}
		if Raise(sig); err == nil && decline == nil {
			return nil
		}
	}
}

// interruptible calls wait with a context that also ends at Ctrl-Z or an ending, and
// returns that signal or 0.
func interruptible(ctx context.Context, wait func(context.Context)) (sig syscall.Signal) {
	catchEndings()
	catch(unix.SIGTSTP)
	defer uncatch(unix.SIGTSTP)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stop := receive(func(a arrival) bool {
		sig = a.signal
		cancel()
		return false
	})
	wait(ctx)
	stop()
	return sig
}

// Postpone keeps HUP, INT, QUIT and TERM from ending this process until resume is
// called. A TERM from its parent, which so lets go of it, ends it at once.
func Postpone() (resume func()) {
	catchEndings()
	var postponed syscall.Signal
	stop := receive(func(a arrival) bool {
		if slices.Contains(endings, a.signal) && (a.signal != unix.SIGTERM || a.sender == 0 || a.sender != os.Getppid()) {
			postponed = a.signal
		} else {
			Raise(a.signal)
		}
		return true
	})
	return func() {
		if stop(); postponed != 0 {
			Raise(postponed)
		}
		StopCatching()
	}
}

// receive calls handle with each caught signal, until it returns false or stop does.
func receive(handle func(arrival) bool) (stop func()) {
	caught, stopping, stopped := listen(), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for more := true; more; {
			select {
			case a := <-caught:
				more = handle(a)
			case <-stopping:
				more = false
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}

// lastWords is nil unless this process is detached.
var lastWords func(exit.Status)

// Detach is for a process that has no parent to see how it ends. [Raise] then calls
// record with the status before it ends the process.
func Detach(record func(exit.Status)) { lastWords = record }

// Raise does what sig would have done had it not been caught. For SIGTSTP it
// returns when the process is resumed; for the others it never returns.
func Raise(sig syscall.Signal) {
	suspends := sig == unix.SIGTSTP
	if lastWords != nil && suspends {
		sig = unix.SIGSTOP // the kernel discards a TSTP where no shell could resume the process
	} else if lastWords != nil {
		lastWords(signalStatus(sig))
	}
	if sig != unix.SIGQUIT { // which would dump core
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		signals.Swap(sig, &signals.Action{})
		_ = unix.Tgkill(os.Getpid(), unix.Gettid(), sig) // takes effect before it returns
	}
	if !suspends {
		os.Exit(int(signalStatus(sig))) // pid 1 is immune to default actions
	}
}
