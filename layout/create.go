package layout

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"time"

	"example.com/ctssnode/internal/holdopt"
	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/shm"
)

// creatorPatience is how many polls to allow a racing creator.
const creatorPatience, creatorPoll = 5000, time.Millisecond

// sparePatience is how many of them to allow the owners of spare slots to notice an emptied file.
const sparePatience = 1000

// create turns an empty file into a region, or finds that a racer did. One
// write of one page does it, which a kill cannot split; every slot's initial
// state is all zeros.
func (r *Region) create(h header, o *Options, giveUp func() error) (header, error) {
	file := r.File
	for polls := range creatorPatience {
		mine, err := file.TryLock(lockCreate, 1)
		if err != nil {
			return h, err
		}
		found, err := readHeader(file)
		if mine {
			if err == errEmpty {
				found, err = r.writeHeader(h, cmp.Or(o.Hold, new(holdopt.Options)))
			}
			if unlockErr := file.Unlock(lockCreate, 1); unlockErr != nil || err != shm.ErrTruncated ||
				polls >= sparePatience || !r.hasSpares() {
				return found, errors.Join(err, unlockErr)
			}
		} else if err != errEmpty {
			return found, err
		}
		if err := giveUp(); err != nil {
			return h, err
		}
		file.Nap(nil, 0, creatorPoll)
	}
	return h, errors.New("another process locked the empty file and is not finishing; resume or end that process")
}

func (r *Region) writeHeader(h header, hold *holdopt.Options) (header, error) {
	file := r.File
	// An empty file with participants was truncated under them. One of them may
	// hold the lock, so starting afresh would let a second one in.
	if _, inUse, err := file.FindLock(lockClaims, MaxSlots); err != nil {
		return h, err
	} else if inUse {
		return h, shm.ErrTruncated
	}
	// A region too large to map would block the path for everyone, so map it first.
	r.header = h
	if err := r.mapAll(); err != nil {
		return h, err
	}
	binary.LittleEndian.PutUint64(h.identity[:], rand.Uint64()|1)
	page := make([]byte, pageWords*shm.WordSize)
	h.encode(page)
	binary.NativeEndian.PutUint64(page[atPlace*shm.WordSize:], file.Place())
	var overflow []byte
	if hold.Inherited != nil {
		overflow = putSupply(page, hold.Inherited)
	} else if hold.Permits != nil {
		overflow = putSupply(page, &supply.Supply{Limit: h.Limit, Names: hold.Permits, FirstSum: hold.Permits.Sum()})
	}
	if _, err := file.WriteAt(page, 0); err != nil {
		return h, err
	}
	if overflow != nil {
		if _, err := file.WriteAt(overflow, r.offsetOf(roomForRecords)); err != nil {
			return h, err
		}
	}
	if hold.Created != nil {
		defer hold.Created(h.Limit, h.Slots)
	}
	// Without this, a power cut could leave a long file of zeros: foreign for ever.
	return h, file.Sync()
}
