package layout

import (
	"math/rand/v2"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/shm"
)

// Between two holds a process sets its region aside, still mapped, and if it can with its
// slot. Such a spare slot is an idle handle's to everyone else. But its owner does not mean
// to use the file, so it must keep no one out:
//
//   - Only the lowest quarter of the slots can be spare, even if their owners freeze.
//   - None is kept or used again in a crowded lock, where it would pass the line for slots.
//   - A third byte lock is its sign, so that whoever finds the file emptied waits for it to go.

// With fewer than fewestToSpare slots, they were probably counted out for their users.
const fewestToSpare = 16

// A spare is how a region stood when it was set aside.
type spare struct {
	place  uint64
	token  uint64 // in the own slot, where observers see just the pid in its low bits
	signed bool   // the own slot has the byte lock of a spare one
}

// SetAside is for a lock's region that has no request, and may soon have another. It gives
// up the slot unless most are free.
func (r *Region) SetAside() (err error) {
	defer shm.Catch(shm.Trap(), &err)
	if !r.Intact() {
		return shm.ErrTruncated
	}
	r.spare.place = r.words[atPlace].Load()
	if !r.maySpare() {
		return r.Leave()
	}
	if !r.spare.signed {
		if r.spare.signed, err = r.File.TryLock(lockSpares+int64(r.self), 1); !r.spare.signed {
			return r.Leave()
		}
	}
	r.setCommand(r.self, "")
	r.spare.token = rand.Uint64()<<31 | uint64(proc.Pid)
	r.profile(r.self)[profilePid].Post(r.spare.token)
	return nil
}

// TakeUp undoes SetAside. It reports false if the region must be opened anew. The slot may be
// gone afterwards.
func (r *Region) TakeUp() (sound bool) {
	var fault error
	defer shm.Catch(shm.Trap(), &fault)
	if !r.Intact() || r.words[atPlace].Load() != r.spare.place || r.used > 0 && r.marks[r.used-1].Load() == 0 {
		return false
	}
	if r.self == noSlot {
		return true
	}
	// An earlier copy of the file may have been put back. What the participant remembers of
	// its slot is then wrong.
	if r.profile(r.self)[profilePid].Load() != r.spare.token {
		return false
	}
	if !r.maySpare() {
		return r.Leave() == nil
	}
	r.Describe(proc.Pid, proc.OwnCommand())
	return true
}

// FitsIn reports whether a file of some size has all the slots that were seen to be used.
func (r *Region) FitsIn(size int64) bool { return size >= r.lengthFor(r.used)*shm.WordSize }

// HasSlot reports whether the region has a slot of its own.
func (r *Region) HasSlot() bool { return r.self != noSlot }

func (r *Region) maySpare() bool {
	half, limit := r.Slots/2, max(r.Limit, int(supplyWord(r.words[atSupply].Load())&limitMask))
	if r.self == noSlot || r.self >= r.Slots/4 || r.Slots < fewestToSpare || limit > half {
		return false
	}
	if r.Used() <= half { // so no one has ever found them all taken
		return true
	}
	if !r.hasRoster() {
		return false
	}
	present := 0
	for slot := range r.used {
		if r.present[slot].Load() != 0 {
			present++
		}
	}
	if present > half {
		return false
	}
	line, err := r.HasLine()
	return !line && err == nil
}

// hasSpares reports whether another description has a slot that is spare, or has been.
func (r *Region) hasSpares() bool {
	_, found, _ := r.File.FindLock(lockSpares, MaxSlots) // after an error there is none to wait for
	return found
}
