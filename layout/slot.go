package layout

import (
	"cmp"
	"fmt"
	"time"

	"example.com/ctssnode/shm"
)

// A Takeover makes a slot's cells fit for a new participant, whatever the last
// one was doing when it ended. It can itself be killed and run again.
type Takeover func(slot int) error

// Join takes the lowest free slot and waits for no one. It returns ErrNoSlot if
// there is none.
//
// A slot has two byte locks. The claim gives the right to write its cells. The
// life, taken after the takeover, says that they are a live participant's.
// With only one, a newcomer frozen before its takeover would keep a dead
// holder's flag alive.
func (r *Region) Join(takeover Takeover) error {
	// A free slot can look taken for a moment, while someone reaps or watches it.
	for range 20 {
		if joined, err := r.joinAny(takeover); joined || err != nil {
			return err
		}
		if full, err := r.allAlive(); err != nil {
			return err
		} else if full {
			break
		}
		r.File.Nap(nil, 0, time.Millisecond)
	}
	return fmt.Errorf("%w: all %d have a live owner; close a handle, or create the region with more slots",
		ErrNoSlot, r.Slots)
}

func (r *Region) joinAny(takeover Takeover) (bool, error) {
	for slot := range r.Slots {
		claimed, err := r.claim(slot)
		if err != nil {
			return false, err
		}
		if !claimed {
			continue
		}
		joined, err := r.occupy(slot, takeover)
		if joined {
			r.sweepAbove(slot)
			return true, nil
		}
		r.self, r.reserved = noSlot, nil
		if unlockErr := r.File.Unlock(lockClaims+int64(slot), 1); err != nil || unlockErr != nil {
			return false, cmp.Or(err, unlockErr)
		}
	}
	return false, nil
}

// claim takes the right to write a slot's cells, if no one has it.
func (r *Region) claim(slot int) (bool, error) {
	claimed, err := r.File.TryLock(lockClaims+int64(slot), 1)
	if !claimed || r.Kind != Lock {
		return claimed, err
	}
	if moving, err := r.Alive(slot); moving || err != nil { // see move.go
		return false, cmp.Or(err, r.File.Unlock(lockClaims+int64(slot), 1))
	}
	return true, nil
}

// occupy makes a claimed slot the own one. It catches faults itself, so that the
// caller can give the claim back.
func (r *Region) occupy(slot int, takeover Takeover) (joined bool, err error) {
	defer shm.Catch(shm.Trap(), &err)
	if !r.Intact() {
		return false, shm.ErrTruncated
	}
	if slot >= r.Used() {
		if err := r.checkSize(); err != nil { // growing would fill what was cut off with zeros
			return false, err
		}
	}
	// The owner of a lower slot may be frozen before marking it, so mark those too.
	for s := r.Used(); s <= slot; s++ {
		if err := r.allocate(s); err != nil {
			return false, err
		}
	}
	if err := r.unshare(slot); err != nil {
		return false, err
	}
	if err := r.markPresent(slot); err != nil {
		return false, err
	}
	r.self = slot
	if err := takeover(slot); err != nil {
		return false, err
	}
	r.introduce()
	return r.File.TryLock(LifeOf(slot), 1)
}

// allocate gives a slot its storage and then marks it as used. Small chunks get
// enough for a writer with one reader, who then never run out of space.
func (r *Region) allocate(slot int) error {
	const smallChunk, firstChunks = 2 * pageWords, 4
	start := r.startOf(slot)
	err := r.reserveWords(start, r.blockAt(slot+1)-start)
	if err == nil {
		err = r.allocateInbox(slot)
	}
	for i := 0; err == nil && i < min(r.Chunks, firstChunks) && r.ChunkWords <= smallChunk; i++ {
		err = r.reserveWords(r.plan.at(slot, i), r.plan.stride)
	}
	if err == nil {
		r.marks[slot].Store(1)
	}
	return err
}

// startOf returns where a slot's storage begins. The roster comes with slot 0.
func (r *Region) startOf(slot int) int64 {
	if slot == 0 {
		return pageWords
	}
	return r.blockAt(slot)
}

// unshare gives the first page, the roster, and a slot's block and inbox disk blocks of
// their own. After cp --reflink they are shared with the copy, and a store to one
// would fault on a full disk.
func (r *Region) unshare(slot int) error {
	file, can := r.File.(interface {
		Unshare(offset, length int64) error
	})
	if !can {
		return nil
	}
	unshare := func(from, to int64) error {
		if from == to {
			return nil
		}
		return file.Unshare(from*shm.WordSize, (to-from)*shm.WordSize)
	}
	return cmp.Or(unshare(0, r.blockAt(0)), unshare(r.blockAt(slot), r.blockAt(slot+1)),
		unshare(r.inboxAt(slot), r.inboxAt(slot+1)))
}

func (r *Region) reserveWords(at, words int64) error {
	return r.File.Reserve(at*shm.WordSize, words*shm.WordSize)
}

func (r *Region) allAlive() (bool, error) {
	for slot := range r.Slots {
		if alive, err := r.Alive(slot); !alive {
			return false, err
		}
	}
	return true, nil
}

// Self returns the slot that Join took.
func (r *Region) Self() int { return r.self }

// LifeOf returns the byte whose lock ends with the slot's participant.
func LifeOf(slot int) int64 { return lockLives + int64(slot) }

// Alive asks the kernel whether a slot has a participant, running or frozen.
func (r *Region) Alive(slot int) (bool, error) {
	if slot == r.self {
		return true, nil
	}
	_, found, err := r.File.FindLock(LifeOf(slot), 1)
	return found, err
}

// Reap borrows another's slot, if it is free, just to run takeover on it and to
// take it off the roster.
func (r *Region) Reap(slot int, takeover Takeover) error {
	if claimed, err := r.claim(slot); !claimed {
		return err
	}
	err := r.guard(func() error {
		err := takeover(slot)
		r.vacate(slot)
		return err
	})
	return cmp.Or(err, r.File.Unlock(lockClaims+int64(slot), 1), r.guard(r.offerSlot))
}

// Leave gives up the slot, if any, and all its permits. The region can be
// joined again. That works even if the file cannot be stored to.
func (r *Region) Leave() error {
	if r.self == noSlot {
		return nil
	}
	_ = r.guard(func() error { r.vacate(r.self); return nil }) // if this fails, the slot's next owner does it
	err := r.unlockSlot()
	_ = r.guard(r.offerSlot) // the first in line also looks by itself
	return err
}

// vacate removes what a claimed slot says about its last owner.
func (r *Region) vacate(slot int) {
	r.setCommand(slot, "")
	r.markAbsent(slot)
}

func (r *Region) unlockSlot() (err error) {
	if r.permits {
		err = r.ReturnPermits()
	}
	slot, owner := int64(r.self), r.owner
	r.self, r.reserved, r.owner, r.spare.signed = noSlot, nil, r.File, false
	if owner != r.File { // whoever shares it may be moving the next slot in already
		err = cmp.Or(err, owner.Unlock(lockLives+slot, 1), owner.Unlock(lockClaims+slot, 1))
	}
	return cmp.Or(err, r.File.Unlock(lockClaims, lockPermits+MaxLimit-lockClaims))
}

// guard runs f if the file still holds the region, and returns a fault as an error.
func (r *Region) guard(f func() error) (err error) {
	defer shm.Catch(shm.Trap(), &err)
	if !r.Intact() {
		return shm.ErrTruncated
	}
	return f()
}
