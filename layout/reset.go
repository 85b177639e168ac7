package layout

import (
	"cmp"
	"errors"

	"example.com/ctssnode/shm"
)

// resetIfMoved returns a lock's slots to their initial state if the file is a
// copy or has seen a reboot. Its pages may then date from different moments,
// and labels from different moments need not be ordered. The guarded word,
// which says whether the lock is abandoned, is kept. As with creation, others wait
// for a reset, and the next to open the file repeats one that was killed.
func (r *Region) resetIfMoved(giveUp func() error) (err error) {
	defer shm.Catch(shm.Trap(), &err)
	place := r.File.Place()
	for range creatorPatience {
		if r.words[atPlace].Load() == place {
			return nil
		}
		alone, err := r.File.TryLock(lockClaims, MaxSlots)
		if alone {
			return cmp.Or(r.reset(place), r.File.Unlock(lockClaims, MaxSlots))
		} else if err != nil {
			return err
		}
		// Two containers can compute different places for one file. If anyone is using
		// it, it was checked when that participant opened it, and must not be reset.
		if _, inUse, err := r.File.FindLock(lockLives, MaxSlots); inUse || err != nil {
			return err
		}
		if err := giveUp(); err != nil {
			return err
		}
		r.File.Nap(nil, 0, creatorPoll)
	}
	return errors.New("another process locked the file and is not finishing; resume or end that process")
}

func (r *Region) reset(place uint64) error {
	size, err := r.File.Size()
	if err != nil {
		return err
	}
	if size < pageWords*shm.WordSize {
		return Damaged("the first page is cut short")
	}
	// The marks and the file's size need not agree, so go by the larger.
	for slot := 0; slot < r.Slots && (slot < r.Used() || r.lengthFor(slot)*shm.WordSize < size); slot++ {
		if err := r.allocate(slot); err != nil {
			return err
		}
		block := r.words[r.blockAt(slot):r.blockAt(slot+1)]
		for i := range block {
			if block[i].Load() != 0 {
				block[i].Post(0)
			}
		}
		r.markAbsent(slot)
	}
	r.words[atPlace].Store(place)
	return nil
}
