package layout

import (
	"cmp"
	"errors"
	"time"

	"example.com/ctssnode/shm"
)

// A lock's slot can move from one open file description to another, so that a hold
// can outlive the process that waited for it, as with lock --fd. The kernel cannot
// pass a byte lock on, so the slot's two (see Join) are each free for a moment:
//
//	the claim is free:  a newcomer that gets it finds the life locked, and gives it back
//	the life is free:   a third byte lock, the move, says that the slot is not dead
//
// A program that knows only format version 1 follows neither rule. In such a file
// the caller must check afterwards that no one took the slot for dead.

// A newcomer or a watch may lock one of those bytes for a moment. movePatience is how
// many polls to wait for it.
const movePatience, movePoll = 2000, 100 * time.Microsecond

// MoveSlot makes another description of the file the owner of the own slot, so that
// it outlasts this one. If it fails, the slot is lost as by a death.
func (r *Region) MoveSlot(to shm.File) (moved bool, err error) {
	slot := int64(r.self)
	moved, err = r.insist(r.File, lockMoves+slot)
	for _, offset := range [...]int64{lockClaims + slot, lockLives + slot} {
		if moved {
			if err = r.File.Unlock(offset, 1); err == nil {
				moved, err = r.insist(to, offset)
			}
			moved = moved && err == nil
		}
	}
	if r.owner = to; !moved {
		err = cmp.Or(err, r.unlockSlot())
	}
	return moved, err
}

func (r *Region) insist(file shm.File, offset int64) (locked bool, err error) {
	for range movePatience {
		if locked, err = file.TryLock(offset, 1); locked || err != nil {
			break
		}
		r.File.Nap(nil, 0, movePoll)
	}
	return locked, err
}

// Moving reports whether a slot is in the middle of [Region.MoveSlot], when it is not
// [Region.Alive] for a moment. To prove a death, find the slot not alive, then not
// moving, and then still not alive.
func (r *Region) Moving(slot int) (bool, error) {
	_, found, err := r.File.FindLock(lockMoves+int64(slot), 1)
	return found, err
}

var errSlotInUse = errors.New("another process is locking or unlocking through the same descriptor; " +
	"open the file once for each")

// ResumeSlot finds the slot that [Region.MoveSlot] gave to the description owner,
// perhaps in another process, and makes it the own slot. It reports whether there is
// one. Each call of locks must look afresh at which bytes owner has locked.
func (r *Region) ResumeSlot(owner shm.File, locks func() (locked func(offset int64) bool)) (found bool, err error) {
	defer shm.Catch(shm.Trap(), &err)
	locked := locks()
	for slot := range int64(r.Used()) {
		if !locked(lockClaims + slot) {
			continue
		}
		// All who share the description have the claim, so the move decides among them.
		if alone, err := r.File.TryLock(lockMoves+slot, 1); !alone {
			return false, cmp.Or(err, errSlotInUse)
		}
		if locked = locks(); locked(lockClaims + slot) {
			r.self, r.owner, r.permits = int(slot), owner, true
			return true, nil
		}
		if err := r.File.Unlock(lockMoves+slot, 1); err != nil {
			return false, err
		}
	}
	return false, nil
}

// ForgetSlot undoes ResumeSlot, and leaves the slot with its owner.
func (r *Region) ForgetSlot() { r.self, r.owner, r.permits = noSlot, r.File, false }
