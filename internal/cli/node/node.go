// Package node lets any language take part in a region: it reads a request a
// line, and answers each with a JSON object on a line.
package node

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/exit"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/layout"
)

// An object is a participant in a region of one kind.
type object interface {
	// answer carries out one of the kind's verbs, and returns a line of JSON.
	answer(r message) (string, error)
	io.Closer
}

type kind struct {
	name  layout.Kind
	verbs []string
	open  func(target.Spec) (object, error)
}

var kinds = []kind{
	{layout.CTSS, []string{"label", "label64", "scan"}, openTimestamps},
	{layout.Register, append([]string{"write", "write64", "read"}, consensusVerbs...), openRegister},
	{layout.Lock, []string{"lock", "trylock", "unlock"}, openLock},
}

// A node has no object until its region exists.
type node struct {
	spec   target.Spec
	kind   kind
	object object
}

// Serve answers requests until the input ends. If the region does not exist yet,
// the first request decides its kind.
func Serve(spec target.Spec, requests io.Reader, answers io.Writer) error {
	n := node{spec: spec}
	if err := n.join(""); err != nil {
		return err
	}
	defer func() {
		if n.object != nil {
			n.object.Close()
		}
	}()
	for in := newInput(requests); ; {
		r, err := in.next()
		if err == io.EOF {
			return nil
		}
		var answer string
		fatal := err != nil
		if err == nil {
			answer, err = n.answer(r)
			fatal = errors.Is(err, layout.ErrDamaged)
		}
		if err == errClientGone {
			return exit.IO
		} else if err != nil {
			answer = text.JSON(struct {
				Error   string `json:"error"`
				Unknown bool   `json:"outcome_unknown,omitempty"`
			}{err.Error(), errors.Is(err, mrmw.ErrOutcomeUnknown)})
		}
		if _, err := io.WriteString(answers, answer); err != nil {
			return exit.IO.Errorf("cannot write an answer: %w", err)
		}
		if fatal {
			return err
		}
		if lock, isLock := n.object.(*lock); isLock {
			lock.answered()
		}
	}
}

// join opens the region as the kind that it has, or else that the verb needs.
func (n *node) join(verb string) error {
	found, err := n.spec.Peek()
	if err != nil {
		return err
	}
	if found.Kind == "" && slices.Contains(consensusVerbs, verb) {
		if err := createForConsensus(n.spec); err != nil {
			return err
		}
	}
	for _, k := range kinds {
		if k.name == found.Kind || found.Kind == "" && slices.Contains(k.verbs, verb) {
			opened, err := k.open(n.spec)
			if err == nil {
				n.kind, n.object = k, opened
			}
			return err
		}
	}
	if found.Kind != "" {
		return fmt.Errorf("%w: %s holds a %s; upgrade ctssnode", layout.ErrVersion, n.spec.Path, found.Kind)
	}
	return nil
}

func (n *node) answer(r message) (string, error) {
	if r.err != nil {
		return "", r.err
	}
	if n.object == nil {
		if err := n.join(r.verb); err != nil {
			return "", err
		}
	}
	if slices.Contains(n.kind.verbs, r.verb) {
		return n.object.answer(r)
	}
	who, verbs := n.kind.name, n.kind.verbs
	if n.object == nil {
		who = "node"
		for _, k := range kinds {
			verbs = append(verbs, k.verbs...)
		}
	}
	return "", fmt.Errorf("unknown request %.40q; a %s takes %s", r.verb, who, strings.Join(verbs, ", "))
}

// value returns the argument of a verb that stores one.
func (r message) value() ([]byte, error) {
	if !strings.HasSuffix(r.verb, "64") {
		return r.argument, nil
	}
	value, err := base64.StdEncoding.AppendDecode(nil, bytes.TrimSpace(r.argument))
	if err != nil {
		return nil, fmt.Errorf("%w; %s takes padded base64 on one line", err, r.verb)
	}
	return value, nil
}

// bare refuses an argument.
func (r message) bare() error {
	if len(bytes.TrimSpace(r.argument)) > 0 {
		return fmt.Errorf("%s takes no argument", r.verb)
	}
	return nil
}
