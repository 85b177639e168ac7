package layout

import (
	"cmp"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"example.com/ctssnode/internal/holdopt"
)

// A Kind is the sort of object that a region holds.
type Kind string

// The kinds of region.
const (
	Lock     Kind = "lock"
	Register Kind = "register"
	CTSS     Kind = "ctss"
)

// An Algorithm names a construction, such as "gls".
type Algorithm string

// Limits that hold for every kind.
const (
	MaxSlots = 256
	MaxLimit = 4096
	MaxValue = 16 << 20
)

// Defaults, unless an algorithm cannot afford them.
const (
	DefaultSlots    = 64
	DefaultMaxValue = 4 << 10
)

// Params are the choices that are fixed when a region is created. In a request,
// zero leaves the choice to the file or to the default.
type Params struct {
	Kind      Kind
	Algorithm Algorithm
	Slots     int
	Limit     int // locks only
	MaxValue  int // all but locks
	Version   int // of the file format; the default is the newest
}

// A Shape is the room that an object needs.
type Shape struct {
	SlotWords  int // of cells, in each slot; reserved when the slot is first used
	Chunks     int // per slot, each reserved by its owner on demand
	ChunkWords int

	MailboxWords int // for each pair of slots, outside the cells; see [Shape.AddMailboxes]
}

// A Format is what one kind knows about its regions. It fills in the choices
// that p leaves open and returns the shape, or an ErrOption.
type Format func(p Params) (Params, Shape, error)

// Options are a request to open a region.
type Options struct {
	Params
	Mode          fs.FileMode
	MustExist     bool
	AnyFilesystem bool
	Transient     bool      // locks only: own a slot just while it is needed
	Deadline      time.Time // unless zero, ends a wait for another creator

	// Hold has the choices that only mutex.Acquire and its kin know of.
	Hold *holdopt.Options

	err error // of the first bad option
}

// Collect applies options to a request for a region of the given kind.
func Collect[Option ~func(*Options)](kind Kind, options []Option) Options {
	o := Options{Params: Params{Kind: kind}}
	for _, apply := range options {
		if apply != nil {
			apply(&o)
		}
	}
	return o
}

// Err returns the error of the first bad option, if any.
func (o *Options) Err() error { return o.err }

// SetSlots asks for n slots.
func (o *Options) SetSlots(n int) { o.Slots = o.within("slots", n, MaxSlots) }

// SetLimit asks for a lock with n permits.
func (o *Options) SetLimit(n int) { o.Limit = o.within("limit", n, MaxLimit) }

// SetMaxValue asks for values of up to n bytes.
func (o *Options) SetMaxValue(n int) { o.MaxValue = o.within("maximum value size", n, MaxValue) }

// SetMode asks for the permissions of a new file.
func (o *Options) SetMode(mode fs.FileMode) {
	o.Mode = mode
	if mode != mode.Perm() || mode&0o600 != 0o600 {
		o.err = cmp.Or(o.err, fmt.Errorf("%w: mode %04o must be permission bits that let the owner "+
			"read and write, such as 0660", ErrOption, uint32(mode)))
	}
}

func (o *Options) within(name string, n, most int) int {
	o.err = cmp.Or(o.err, checkRange(name, n, most))
	return n
}

func checkRange(name string, n, most int) error {
	if n < 1 || n > most {
		return fmt.Errorf("%w: %s must be from 1 to %d, not %d", ErrOption, name, most, n)
	}
	return nil
}

// A Budget is the sizes that an algorithm takes by default, and can afford.
type Budget struct {
	Slots, MostSlots       int
	MaxValue, MostMaxValue int
}

// FullBudget is that of an algorithm with no limits of its own.
var FullBudget = Budget{DefaultSlots, MaxSlots, DefaultMaxValue, MaxValue}

// Within fills in the sizes that p leaves open, and refuses those beyond b.
func (p Params) Within(b Budget) (Params, error) {
	if p.Kind == Lock {
		p.Slots = cmp.Or(p.Slots, min(max(b.Slots, p.Limit), b.MostSlots)) // each holder needs one
		p.Limit, p.MaxValue = cmp.Or(p.Limit, 1), 0
		return p, p.afford("slots", p.Slots, b.MostSlots)
	}
	p.Slots = cmp.Or(p.Slots, b.Slots)
	p.Limit, p.MaxValue = 0, cmp.Or(p.MaxValue, b.MaxValue)
	return p, cmp.Or(p.afford("slots", p.Slots, b.MostSlots),
		p.afford("maximum value size", p.MaxValue, b.MostMaxValue))
}

// UnknownAlgorithm refuses p's algorithm, naming the known ones.
func (p Params) UnknownAlgorithm(known []string) error {
	return fmt.Errorf("%w: a %s has no algorithm %q; choose one of %s",
		ErrOption, p.Kind, p.Algorithm, strings.Join(known, ", "))
}

func (p Params) afford(name string, n, most int) error {
	if err := checkRange(name, n, most); err != nil {
		return fmt.Errorf("%w, for a %s with algorithm %s", err, p.Kind, p.Algorithm)
	}
	return nil
}

// agreeWith checks a request against what a file holds.
func (p Params) agreeWith(file Params) error {
	if p.Kind != file.Kind {
		return fmt.Errorf("%w: it holds a %s, not a %s; choose another path", ErrForeign, file.Kind, p.Kind)
	}
	return cmp.Or(
		agree("algorithm", p.Algorithm, file.Algorithm),
		agree("slots", p.Slots, file.Slots),
		agree("limit", p.Limit, file.Limit),
		agree("maximum value size", p.MaxValue, file.MaxValue),
		agree("format version", p.Version, file.Version))
}

func agree[T comparable](name string, asked, has T) error {
	var unset T
	if asked == unset || asked == has {
		return nil
	}
	return fmt.Errorf("%w: it has %s %v, not %v; leave the option out or use another file",
		ErrMismatch, name, has, asked)
}
