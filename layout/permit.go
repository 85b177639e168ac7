package layout

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"example.com/ctssnode/internal/supply"
)

// MaxPermit is the highest number that a permit can have.
const MaxPermit = math.MaxInt32

// TakePermits returns n numbers below the limit that no other participant has,
// lowest first. Like slots, they are byte locks, and so end with their owner.
//
// The caller holds n permits of the lock, so n numbers are free at all times.
// One sweep can still miss them, as others come and go. It fails only if some
// process locks these bytes without holding the lock, and then keeps none.
func (r *Region) TakePermits(n int) (permits []int, err error) {
	return r.TakePermitsAmong(n, (&supply.Supply{Limit: r.Limit}).Keys())
}

// TakePermitsAmong is like TakePermits, but chooses among as many distinct numbers
// as the limit, preferring the first. Other participants may have other lists.
func (r *Region) TakePermitsAmong(n int, numbers []int) (permits []int, err error) {
	if permits, err = r.sweepPermits(n, numbers, 1000); len(permits) < n && err == nil {
		err = Damaged("more permits are taken than held")
	}
	return permits, err
}

// TryPermitsAmong is for a caller that cannot be sure of n free numbers. It takes all or none.
func (r *Region) TryPermitsAmong(n int, numbers []int) ([]int, error) {
	return r.sweepPermits(n, numbers, 8)
}

func (r *Region) sweepPermits(n int, numbers []int, sweeps int) (permits []int, err error) {
	if n > 0 && n == len(numbers) && slices.Max(numbers) == n-1 { // two calls, not thousands
		if all, _ := r.owner.TryLock(lockPermits, int64(n)); all {
			r.showPermits(0, n)
			return slices.Sorted(slices.Values(numbers)), nil
		}
	}
	taken := make([]bool, len(numbers))
	for tries := 0; len(permits) < n && err == nil && tries < sweeps*len(numbers); tries++ {
		if i := tries % len(numbers); !taken[i] {
			if taken[i], err = r.owner.TryLock(permitByte(numbers[i]), 1); taken[i] {
				permits = append(permits, numbers[i])
				r.showPermits(numbers[i], 1)
			}
		}
	}
	if len(permits) < n {
		return nil, errors.Join(err, r.ReturnPermits())
	}
	slices.Sort(permits)
	return permits, nil
}

func permitByte(number int) int64 {
	if number < MaxLimit {
		return lockPermits + int64(number)
	}
	return lockHighPermits + int64(number)
}

// shownBy returns the start of a range that is private to a slot. The kernel does not
// say who has locked a permit's byte, so the owner locks the same number in its range
// too, for status to find.
func shownBy(slot int) int64 { return lockHighPermits + int64(slot+1)*(MaxPermit+1) }

func (r *Region) showPermits(first, n int) {
	r.permits = true
	_, _ = r.owner.TryLock(shownBy(r.self)+int64(first), int64(n)) // it is only for display
}

// Permits returns the numbers that a slot has taken through another description,
// lowest first. Programs that know only format version 1 do not show theirs.
func (r *Region) Permits(slot int) (permits []int, err error) {
	err = r.eachLocked(shownBy(slot), MaxPermit+1, MaxLimit, func(at int64) { permits = append(permits, int(at)) })
	slices.Sort(permits)
	return permits, err
}

// TrySolePermit takes the one permit of a region that is not a lock, unless
// another participant has it. It lasts as long as the own slot.
func (c *Cells) TrySolePermit() (bool, error) { return c.region.File.TryLock(lockPermits, 1) }

// ReturnPermits frees what TakePermits took. It must precede the release.
func (r *Region) ReturnPermits() error {
	r.permits = false
	return cmp.Or(r.owner.Unlock(lockHighPermits, shownBy(MaxSlots)-lockHighPermits), r.owner.Unlock(lockPermits, MaxLimit))
}
