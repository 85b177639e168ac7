package supply

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"hash/fnv"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Permit is one holder's at a time. Several can have one name.
type Permit struct {
	Name string
	Key  int // says which byte its holder locks; the same in every process and release
}

// A List is some permits, in the order in which they are handed out.
type List []Permit

// FirstHashed is where the keys begin that are a hash of the name.
const FirstHashed = 1 << 30

// KeyOf returns the key of the first permit with some name.
func KeyOf(name string) int {
	if n, ok := numberIn(name); ok && n < FirstHashed {
		return n
	}
	return FirstHashed + hash(name)
}

func hash(name string) int { return int(crc32.ChecksumIEEE([]byte(name)) % FirstHashed) }

func numberIn(name string) (n int, ok bool) {
	n, err := strconv.Atoi(name)
	return n, err == nil && n >= 0 && n <= math.MaxInt32 && name == strconv.Itoa(n)
}

// Number returns the permit's name as a number, or its key if the name is a word.
func (p Permit) Number() int {
	if n, ok := numberIn(p.Name); ok {
		return n
	}
	return p.Key
}

// OfNames returns a permit for each name.
func OfNames(names []string) List {
	l := make(List, len(names))
	for i, name := range names {
		l[i] = Permit{name, KeyOf(name)}
	}
	return l.tellApart()
}

// OfNumbers returns a permit for each number.
func OfNumbers(numbers []int) List {
	l := make(List, len(numbers))
	for i, n := range numbers {
		l[i] = Permit{strconv.Itoa(n), n}
	}
	return l.tellApart()
}

// The first repetitions of a small number have keys that still show it.
const smallNumbers, fewRepeats = 1 << 10, 1 << 6

// mostRepeats is as many permits as a lock can have.
const mostRepeats = 1 << 12

// repetition returns the key of a later permit with the same name, from 1 on.
func (p Permit) repetition(n int) int {
	if number, ok := numberIn(p.Name); ok && number < smallNumbers && n < fewRepeats {
		return FirstHashed + n*smallNumbers + number
	}
	return FirstHashed + (hash(p.Name)+n)%FirstHashed
}

// isRepeatedBy reports whether a key is that of a repetition of the permit's name. Rarely it says
// so of another name's hash, which then only counts for more than it need.
func (p Permit) isRepeatedBy(key int) bool {
	n := (key - FirstHashed) / smallNumbers
	return n > 0 && n < fewRepeats && key == p.repetition(n) || (key-hash(p.Name))%FirstHashed < mostRepeats
}

// tellApart gives each repetition of a name a key of its own.
func (l List) tellApart() List {
	earlier := make(map[string]int, len(l))
	for i, p := range l {
		if n := earlier[p.Name]; n > 0 {
			l[i].Key = p.repetition(n)
		}
		earlier[p.Name]++
	}
	return l
}

// Check refuses a name that would not stay one item of a list, and names that share a key.
func (l List) Check() error {
	unfit := func(r rune) bool { return r == ' ' || r == ',' || !unicode.IsPrint(r) }
	names, size := make(map[int]string, len(l)), 0
	for _, p := range l {
		switch earlier, shared := names[p.Key]; {
		case p.Key < 0 || p.Key > math.MaxInt32:
			return fmt.Errorf("permit %d must be from 0 to %d", p.Key, math.MaxInt32)
		case p.Name == "" || !utf8.ValidString(p.Name) || strings.ContainsFunc(p.Name, unfit):
			return fmt.Errorf("%.40q is no name for a permit; give words or numbers between commas, such as 2,5,7", p.Name)
		case shared:
			return fmt.Errorf("%.40q and %.40q have the same hash, and so would be one permit; rename one", earlier, p.Name)
		}
		names[p.Key], size = p.Name, size+len(p.Name)
	}
	if size > maxText {
		return fmt.Errorf("the permits' names have %d bytes, and a lock keeps at most %d; shorten them", size, maxText)
	}
	return nil
}

// Keys returns each permit's key.
func (l List) Keys() []int {
	keys := make([]int, len(l))
	for i, p := range l {
		keys[i] = p.Key
	}
	return keys
}

// Names returns each permit's name, and nil for no permits.
func (l List) Names() (names []string) {
	for _, p := range l {
		names = append(names, p.Name)
	}
	return names
}

// Numbers returns each permit's number, and nil for no permits.
func (l List) Numbers() (numbers []int) {
	for _, p := range l {
		numbers = append(numbers, p.Number())
	}
	return numbers
}

// Lookup returns the permits with some keys, lowest number first. One that the list lacks is
// named by its key, or "?" if that is a hash.
func (l List) Lookup(keys []int) (found List) {
	names := make(map[int]string, len(l))
	for _, p := range l {
		names[p.Key] = p.Name
	}
	for _, key := range keys {
		name, listed := names[key]
		switch {
		case listed:
		case key < FirstHashed:
			name = strconv.Itoa(key)
		case key < FirstHashed+fewRepeats*smallNumbers:
			name = strconv.Itoa(key % smallNumbers)
		default:
			name = "?"
		}
		found = append(found, Permit{name, key})
	}
	slices.SortStableFunc(found, func(a, b Permit) int { return a.Number() - b.Number() })
	return found
}

// Strike removes the permit that the holder of a key uses up, and reports whether there was one.
// That is the key's own, or else the last of its name: a name that is now listed less often still
// counts for all who have it.
func (l *List) Strike(key int) bool {
	i := slices.IndexFunc(*l, func(p Permit) bool { return p.Key == key })
	for j := len(*l) - 1; i < 0 && j >= 0 && key >= FirstHashed; j-- {
		if (*l)[j].isRepeatedBy(key) {
			i = j
		}
	}
	if i >= 0 {
		*l = slices.Delete(*l, i, i+1)
	}
	return i >= 0
}

// Sum is the same for the same permits in any order. It is 0 only for no permits.
func (l List) Sum() uint64 {
	if len(l) == 0 {
		return 0
	}
	sum := fnv.New64a()
	for _, key := range slices.Sorted(slices.Values(l.Keys())) {
		sum.Write(binary.LittleEndian.AppendUint32(nil, uint32(key)))
	}
	return sum.Sum64() | 1
}
