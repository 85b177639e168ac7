package target

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/layout"
)

// ForConsensus returns the Spec of a register that can compare and swap. It refuses
// an option or a file with another algorithm.
func (s Spec) ForConsensus() (Spec, error) {
	if s.Algorithm != "" && s.Algorithm != mrmw.Consensus {
		return s, exit.Usage.Errorf("the algorithm %s cannot compare and swap; leave out --algorithm, or give %s",
			s.Algorithm, mrmw.Consensus)
	}
	found, err := s.Peek()
	if found.Kind == layout.Register && found.Algorithm != mrmw.Consensus {
		return s, exit.BadData.Errorf("%s has the algorithm %s, which cannot compare and swap; %s",
			s.Path, found.Algorithm, s.conversion(found))
	}
	s.Algorithm = mrmw.Consensus
	return s, err
}

// conversion says how to get a register with consensus in place of the one that was found,
// with the same value, maximum and mode.
func (s Spec) conversion(found layout.Params) string {
	path := s.Path
	if _, err := os.Readlink(path); err == nil {
		resolved, _ := filepath.EvalSymlinks(path) // mv would replace the link
		path = cmp.Or(resolved, path)
	}
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	options := "--algorithm " + mrmw.Consensus
	if found.MaxValue > layout.DefaultMaxValue {
		options += fmt.Sprint(" --max-value ", found.MaxValue)
	}
	if info, err := os.Stat(path); err == nil && info.Mode().Perm() != 0o600 {
		options += fmt.Sprintf(" --mode %o", info.Mode().Perm())
	}
	old, next := text.Command([]string{path}), text.Command([]string{path + ".new"})
	keep, create := " with its value", fmt.Sprintf("ctssnode get %s | ctssnode set %s %s", old, options, next)
	if s.neverWritten() {
		keep, create = "", fmt.Sprintf("ctssnode init --kind register %s %s", options, next)
	}
	return fmt.Sprintf("give a new file its first value with ctssnode set --algorithm %s FILE VALUE, "+
		"or stop this one's writers and convert it%s: %s && mv %s %s", mrmw.Consensus, keep, create, next, old)
}

// neverWritten waits for no slot, and so reports false where it cannot tell.
func (s Spec) neverWritten() bool {
	r, err := mrmw.Open(s.Path, Spec{MustExist: true, AnyFilesystem: s.AnyFilesystem}.Apply)
	if err != nil {
		return false
	}
	defer r.Close()
	_, err = r.Read(nil)
	return errors.Is(err, mrmw.ErrNeverWritten)
}
