package status

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/term"

	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/text"
)

const refresh = 250 * time.Millisecond

// A View prints reports on standard output.
type View struct {
	Name   string
	Gather func() (Report, error)
	JSON   bool
}

func (v View) render(r Report) string {
	if v.JSON {
		return text.JSON(r)
	}
	return r.Table(v.Name)
}

// Print prints one report.
func (v View) Print() error {
	r, err := v.Gather()
	if err != nil {
		return err
	}
	return stdio.Print(v.render(r))
}

// Watch redraws a table on a terminal. Elsewhere, and for JSON, it prints a
// report whenever more than the times has changed. It outlasts a removed file.
func (v View) Watch() error {
	redraw := stdio.IsTerminal(os.Stdout) && !v.JSON && os.Getenv("TERM") != "dumb"
	for last := ""; !stdio.ReaderGone(); time.Sleep(refresh) {
		r, err := v.Gather()
		var output string
		switch {
		case errors.Is(err, fs.ErrNotExist) && last != "":
			if redraw {
				output = screen(text.Escape(v.Name) + ": removed\n")
			}
		case err != nil:
			return err
		case redraw:
			last, output = r.state(), screen(v.render(r))
		case r.state() != last:
			last, output = r.state(), v.render(r)
		}
		if err := stdio.Print(output); err != nil {
			return err
		}
	}
	return nil
}

// state returns a text that differs between reports unless only the times do.
func (r Report) state() string {
	if r.Lock != nil {
		r.Lock = new(*r.Lock)
		r.Holders, r.Waiters = untimed(r.Holders), untimed(r.Waiters)
	}
	return text.JSON(r)
}

func untimed(requests []Row) []Row {
	requests = slices.Clone(requests)
	for i := range requests {
		requests[i].Seconds = nil
	}
	return requests
}

// screen paints over the last picture, since clearing it first would flicker.
func screen(table string) string {
	const home, clearLine, clearBelow, wrapOff, wrapOn = "\x1b[H", "\x1b[K", "\x1b[J", "\x1b[?7l", "\x1b[?7h"
	lines := slices.Collect(strings.Lines(table))
	if _, height, err := term.GetSize(int(os.Stdout.Fd())); err == nil && height > 2 && len(lines) >= height {
		lines = append(lines[:height-2], fmt.Sprintf("... %d more lines\n", len(lines)-height+2))
	}
	return home + wrapOff + strings.ReplaceAll(strings.Join(lines, ""), "\n", clearLine+"\n") + wrapOn + clearBelow
}
