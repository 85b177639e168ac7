// Package permit reads and prints lists of a lock's permits.
package permit

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/ctssnode/internal/cli/text"
	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/layout"
)

// Variable is where a command finds its permits.
const Variable = "CTSS_PERMIT"

// A Name is a number or a word. In JSON it is a number if it can be.
type Name string

func (n Name) isWord() bool { return supply.KeyOf(string(n)) >= supply.FirstHashed }

// MarshalJSON implements json.Marshaler.
func (n Name) MarshalJSON() ([]byte, error) {
	if n.isWord() {
		return []byte(text.JSON(string(n))), nil
	}
	return []byte(n), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Name) UnmarshalJSON(data []byte) error {
	if *n = Name(data); !n.isWord() {
		return nil
	}
	return json.Unmarshal(data, (*string)(n))
}

// A List is the names of some permits.
type List []Name

// Of returns the list of some names, and nil for none.
func Of(names []string) (list List) {
	for _, name := range names {
		list = append(list, Name(name))
	}
	return list
}

var errTooMany = fmt.Errorf("a lock has at most %d permits", layout.MaxLimit)

// Parse reads names and ranges between commas.
func Parse(s string) (List, error) {
	var names []string
	for item := range strings.SplitSeq(s, ",") {
		more, err := expand(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		} else if names = append(names, more...); len(names) > layout.MaxLimit {
			return nil, errTooMany
		}
	}
	if err := supply.OfNames(names).Check(); err != nil {
		return nil, err
	}
	return Of(names), nil
}

// expand returns the numbers of a range such as 0..7, and any other name as it is. As in the
// shell, a leading zero pads them all.
func expand(item string) (names []string, err error) {
	from, to, _ := strings.Cut(item, "..")
	if from == "" || to == "" || strings.Trim(from+to, "0123456789") != "" {
		return []string{item}, nil
	}
	first, firstErr := strconv.ParseUint(from, 10, 62)
	last, lastErr := strconv.ParseUint(to, 10, 62)
	switch {
	case firstErr != nil || lastErr != nil:
		return nil, fmt.Errorf("the numbers in %.40q are too large for a range; list the names", item)
	case first > last:
		return nil, fmt.Errorf("the range %.40q runs backwards; write %d..%d", item, last, first)
	case last-first >= layout.MaxLimit:
		return nil, errTooMany
	}
	width := 0
	if from[0] == '0' {
		width = min(len(from), 20)
	}
	for n := first; n <= last; n++ {
		names = append(names, fmt.Sprintf("%0*d", width, n))
	}
	return names, nil
}

// Doubt says how the list was read, if a name looks like several. Otherwise it returns "".
func (l List) Doubt() string {
	if !slices.ContainsFunc(l, Name.isWord) {
		return ""
	}
	several := regexp.MustCompile(`^[\[({]?\d+(([-–—…;:/|+]|\.\.+)\d+)+[\])}]?$|^[\[({]\d+$|^\d+[\])}]$|\d\.\.\D*\d|[;；，、"]`)
	i := slices.IndexFunc(l, func(n Name) bool { return several.MatchString(string(n)) })
	if i < 0 {
		return ""
	}
	return fmt.Sprintf("%.40q was read as the name of one permit, so the lock has %s; write a range as 0..3, and a list as 0,1",
		l[i], text.Count(len(l), "permit"))
}

// Strings returns the names.
func (l List) Strings() []string {
	names := make([]string, len(l))
	for i, name := range l {
		names[i] = string(name)
	}
	return names
}

// String puts commas between the names.
func (l List) String() string { return strings.Join(l.Strings(), ",") }

// Mention puts the list before a holder's command if it has words, which observers
// cannot learn from the file unless that lists them.
func (l List) Mention(command string) string {
	if !slices.ContainsFunc(l, Name.isWord) {
		return command
	}
	return Variable + "=" + l.String() + " " + command
}

// Mentioned undoes [List.Mention]. It returns nil if there is no whole list.
func Mentioned(command string) List {
	assignment, _, whole := strings.Cut(command, " ")
	if names, found := strings.CutPrefix(assignment, Variable+"="); found && whole {
		return Of(strings.Split(names, ","))
	}
	return nil
}
