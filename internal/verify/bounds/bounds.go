// Package bounds states what wait-free means for each construction: the most
// loads and stores that one call of a public method makes, whatever the others
// do, when k slots were ever used. Copying a value's bytes is not counted.
//
// Nor is the look for the dead, which one call in thousands makes; see [Tend].
//
// The tests assert these bounds, and fail for an algorithm that has none.
package bounds

// A Formula is a bound for k slots used.
type Formula func(k int) int

// A System has the bounds of a ctss.Handle's methods.
type System struct{ Label, Scan, Latest Formula }

// Systems has a row for each of ctss.Algorithms.
var Systems = map[string]System{
	"gls":            {glsLabel, glsScan, glsLatest},
	"dolev-shavit":   {dolevShavitLabel, dolevShavitScan, dolevShavitLatest},
	"haldar-vitanyi": {haldarVitanyiLabel, haldarVitanyiScan, haldarVitanyiScan},
	"counter":        {counterLabel, counterScan, counterScan},
}

// A Register has the bounds of an mrmw.Register's methods. Write is nil if it has none.
type Register struct{ Write, Read Formula }

// directs has a row for each of mrmw.Algorithms that is not a timestamp system.
var directs = map[string]Register{
	"li-vitanyi":              {Write: matrix.shootingWrite, Read: matrix.shootingRead},
	"li-vitanyi-multireader":  {Write: collapsed.shootingWrite, Read: collapsed.shootingRead},
	"li-vitanyi-singlewriter": {Write: matrix.shootingWrite, Read: matrix.shootingRead},
	"vitanyi-awerbuch":        {Write: matrix.unboundedWrite, Read: matrix.unboundedRead},
	"consensus":               {Read: consensusRead},
}

// RegisterOf returns the bounds of a register, if they are known.
func RegisterOf(algorithm string) (r Register, known bool) {
	if s, onSystem := Systems[algorithm]; onSystem {
		r = Register{Write: s.Label, Read: s.Latest}
	} else if r, known = directs[algorithm]; !known {
		return r, false
	}
	// A write also checks the header once more, and looks at who is present and at
	// each futex. A read may first try the read set of the last one.
	write, read := r.Write, r.Read
	if write != nil {
		r.Write = func(k int) int { return write(k) + 2*k + 4 }
	}
	r.Read = func(k int) int { return read(k) + 2*k }
	return r, true
}

// Doorway bounds a lock request up to the store that ends its doorway. It raises
// its flag, looks at the others, gives a sole rival two polls, and labels. Each poll
// counts as one load here and under the explorer, but makes up to 4,096.
func (s System) Doorway(k int) int { return k*(k+4) + 9 + s.Label(k) }

// Unlock bounds a release, which may scan to find whom to wake.
func (s System) Unlock(k int) int { return s.Scan(k) + 5*k + 7 }

// Tend bounds what a call may add to its bound in order to reap one dead slot.
func Tend(k int) int { return 5*k + 16 }

// overhead is what any call may spend on finding new slots and checking the header.
func overhead(k int) int { return k + 1 }

// words returns how many words n things fill.
func words(n, perWord int) int { return (n + perWord - 1) / perWord }
