package node

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/decimal"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/layout"
)

// consensusVerbs need a register with that algorithm, and create a missing one so.
var consensusVerbs = []string{"propose", "propose64", "cas", "cas64", "add"}

func createForConsensus(spec target.Spec) error {
	spec, err := spec.ForConsensus()
	if err != nil {
		return err
	}
	return spec.Create(layout.Register)
}

func (o register) change(r message) (string, error) {
	change, err := r.change()
	if err == nil && o.Replaced() { // or removed, and then Handle would create the default
		err = createForConsensus(o.spec)
	}
	if err != nil {
		return "", err
	}
	h, err := o.Handle()
	if err != nil {
		return "", err
	}
	answer, err := change(h)
	if errors.Is(err, mrmw.ErrNoConsensus) {
		_, refusal := o.spec.ForConsensus() // which gives the remedy in a command's terms
		err = cmp.Or(refusal, err)
	}
	return answer, err
}

// A change is a message with one of those verbs, ready to be carried out.
type change func(*mrmw.Register) (answer string, err error)

func (r message) change() (change, error) {
	switch strings.TrimSuffix(r.verb, "64") {
	case "propose":
		return r.proposal()
	case "cas":
		return r.swap()
	}
	return r.addition()
}

func (r message) proposal() (change, error) {
	value, err := r.value()
	return func(h *mrmw.Register) (string, error) {
		decided, err := h.Propose(context.Background(), value)
		return text.JSON(text.ValueOf(decided)), err
	}, err
}

// swap takes OLD up to the first space or tab. Either value may be empty.
func (r message) swap() (change, error) {
	end := bytes.IndexAny(r.argument, " \t")
	if end < 0 {
		return nil, fmt.Errorf("%s takes the old value, a space and the new value", r.verb)
	}
	old, err := message{verb: r.verb, argument: r.argument[:end]}.value()
	if err != nil {
		return nil, err
	}
	next, err := message{verb: r.verb, argument: r.argument[end+1:]}.value()
	return func(h *mrmw.Register) (string, error) {
		swapped, err := h.CompareAndSwap(context.Background(), append([]byte{}, old...), next)
		return text.JSON(struct {
			Swapped bool `json:"swapped"`
		}{swapped}), err
	}, err
}

func (r message) addition() (_ change, err error) {
	n := int64(1)
	if r.bare() != nil {
		if n, err = decimal.Parse(string(r.argument)); err != nil {
			return nil, fmt.Errorf("%w; add takes a number such as 5 or -1", err)
		}
	}
	return func(h *mrmw.Register) (string, error) {
		total, err := decimal.Add(h, n)
		return text.JSON(text.ValueOf(total)), err
	}, nil
}
