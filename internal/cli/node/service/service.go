// Package service is "ctssnode node --json": one process that runs the library for all
// the locks and registers of a program in another language. docs/protocol.md has the
// requests and their answers.
package service

import (
	"context"
	"sync"

	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/proc"
)

// protocol rises when a client of an earlier release would no longer work.
const protocol = 1

// A service serves one program, on any number of channels.
type service struct {
	life     context.Context // ends with the program
	pid      int             // the program's
	command  string
	gather   func(path string) (status.Report, error)
	leases   leases
	channels sync.WaitGroup
}

// Serve answers on standard input and output, and on the channels that the program
// adds, until all have ended. gather finds the status of a path.
func Serve(gather func(path string) (status.Report, error)) error {
	life, end := context.WithCancel(context.Background())
	defer end()
	first, pid, err := connect(end)
	if err != nil {
		return err
	}
	s := &service{life: life, pid: pid, command: text.Command(proc.Arguments(pid)), gather: gather}
	defer s.leases.close()
	defer s.channels.Wait()
	return s.serve(first)
}

// add serves one more channel, and greets the program on it.
func (s *service) add(t transport) {
	s.channels.Go(func() {
		_ = t.send(text.JSON(greeting{protocol}), nil) // if no one hears it, the input has ended too
		_ = s.serve(t)                                 // the program was told, if it is still there
	})
}

type greeting struct {
	Protocol int `json:"protocol"`
}
