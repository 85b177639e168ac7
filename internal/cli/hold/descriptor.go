package hold

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"example.com/ctssnode/apps/mutex"
	"example.com/ctssnode/internal/cli/child"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/permit"
	"example.com/ctssnode/internal/cli/stdio"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/shm"
)

// Descriptor returns the caller's descriptor of a lock.
func Descriptor(fd int) (*os.File, error) {
	if !child.Inherited(fd) {
		return nil, exit.Usage.Errorf("descriptor %d is not open; %s, and add %[1]d<&%[1]d to this command, "+
			"since ksh and mksh do not pass it on otherwise", fd, howToOpen(fd))
	}
	file := os.NewFile(uintptr(fd), "descriptor "+strconv.Itoa(fd))
	if lock, err := file.Stat(); err == nil && lock.Mode().IsRegular() {
		for _, stream := range []*os.File{os.Stderr, os.Stdout} {
			if info, err := stream.Stat(); err == nil && os.SameFile(lock, info) {
				if stream == os.Stderr {
					return nil, exit.Usage // a message would land in the lock
				}
				return nil, exit.Usage.Errorf("the output would land in the lock; %s", howToOpen(9))
			}
		}
	}
	return file, nil
}

func howToOpen(fd int) string { return fmt.Sprintf("open the lock with: exec %d<>FILE", fd) }

func descriptorError(descriptor *os.File, err error) error {
	if fd := int(descriptor.Fd()); errors.Is(err, shm.ErrNotReadWrite) {
		return exit.Usage.Errorf("descriptor %d is not open for both reading and writing; %s", fd, howToOpen(fd))
	}
	return exit.CannotOpen.Wrap(err)
}

// Caller returns the command line of the process that ran this one.
func Caller() string { return text.Command(proc.Arguments(proc.FirstParent)) }

// JSON returns a line that says what the holder needs to know.
func (h *Hold) JSON() string {
	return text.JSON(struct {
		Locked    bool        `json:"locked"`
		Abandoned bool        `json:"abandoned"`
		Permits   permit.List `json:"permits,omitempty"`
	}{true, h.Abandoned(), h.Names})
}

// assignments always sets both variables, so that nothing stays of an earlier hold.
func (h *Hold) assignments() string {
	abandoned := ""
	if h.Abandoned() {
		abandoned = "1"
	}
	permits := h.Names.String()
	if strings.Trim(permits, "0123456789,") != "" {
		permits = text.Quote(permits)
	}
	return abandonedVariable + "=" + abandoned + "\n" + permit.Variable + "=" + permits + "\n"
}

// HandOver leaves a hold on a descriptor to the caller, and prints what it needs to
// know.
func (h *Hold) HandOver(asJSON bool) error {
	h.describe(proc.Sharer(proc.FirstParent, int(h.terms.Descriptor.Fd())), h.terms.Command)
	report := h.assignments()
	if asJSON {
		report = h.JSON()
	}
	var err error = exit.IO
	if !stdio.ReaderGone() {
		err = stdio.Print(report)
	}
	if err != nil {
		h.Decline()
	}
	return err
}

// Unlock ends the hold that a descriptor of the caller's has.
func Unlock(fd int, abandon bool, notice func(string)) error {
	descriptor, err := Descriptor(fd)
	if err != nil {
		return err
	}
	held, err := mutex.Resume(descriptor)
	if err == mutex.ErrNotHeld {
		return exit.Failure.Errorf("descriptor %d does not hold the lock; take it with: ctssnode lock --fd %[1]d", fd)
	} else if err != nil {
		return descriptorError(descriptor, err)
	}
	if name, err := os.Readlink("/proc/self/fd/" + strconv.Itoa(fd)); err == nil && strings.HasSuffix(name, " (deleted)") {
		if _, err := os.Lstat(name); errors.Is(err, fs.ErrNotExist) {
			notice("the lock's file was removed during the hold, so others may have entered through a new one")
		}
	}
	if abandon {
		return held.Abandon()
	}
	return held.Release()
}
