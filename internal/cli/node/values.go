package node

import (
	"errors"
	"slices"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/ctss"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/internal/cli/text"
)

type stored struct {
	Slot int `json:"slot"`
}

func store(r message, slot int, publish func([]byte) error) (string, error) {
	value, err := r.value()
	if err == nil {
		err = publish(value)
	}
	return text.JSON(stored{slot}), err
}

type register struct {
	*target.Follower[*mrmw.Register]
	spec target.Spec
}

func openRegister(spec target.Spec) (object, error) {
	o := register{target.Follow(spec.Path, spec.Register), spec}
	_, err := o.Handle()
	return o, err
}

func (o register) answer(r message) (string, error) {
	if slices.Contains(consensusVerbs, r.verb) {
		return o.change(r)
	}
	h, err := o.Handle()
	if err != nil {
		return "", err
	}
	if r.verb != "read" {
		return store(r, h.Slot(), h.Write)
	}
	if err := r.bare(); err != nil {
		return "", err
	}
	value, err := h.Read(nil)
	if errors.Is(err, mrmw.ErrNeverWritten) {
		return `{"value":null}` + "\n", nil
	}
	return text.JSON(text.ValueOf(value)), err
}

type timestamps struct{ *target.Follower[*ctss.Handle] }

func openTimestamps(spec target.Spec) (object, error) {
	o := timestamps{target.Follow(spec.Path, spec.CTSS)}
	_, err := o.Handle()
	return o, err
}

type entry struct {
	stored
	text.Value
}

func (o timestamps) answer(r message) (string, error) {
	h, err := o.Handle()
	if err != nil {
		return "", err
	}
	if r.verb != "scan" {
		return store(r, h.Slot(), h.Label)
	}
	if err := r.bare(); err != nil {
		return "", err
	}
	entries, err := h.Scan()
	order := make([]entry, len(entries))
	for i, e := range entries {
		order[i] = entry{stored{e.Slot}, text.ValueOf(e.Value)}
	}
	return text.JSON(struct {
		Order []entry `json:"order"`
	}{order}), err
}
