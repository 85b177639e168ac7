package layout

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"example.com/ctssnode/internal/supply"
	"example.com/ctssnode/shm"
)

// A lock's permits are described by one word, so a change takes effect in one store. If they
// have names, the word says where their record is. A change writes its record beside the
// current one, and whoever reads a record loads the word before and after.
//
// Releases that know only format versions 1 and 2 would not obey a change. So the first one
// begins by raising the version, which turns away those that open the file, and by clearing a
// bit of the identity, which those that have it open check before they enter.

// A supplyWord has these fields, from bit 0 up. It is 0 in a lock without names or changes.
type supplyWord uint64

const (
	limitMask    supplyWord = 1<<13 - 1
	pausedBit    supplyWord = 1 << 13
	replacedBit  supplyWord = 1 << 14
	recordShift             = 15 // 1 + the record's position in words, or 0 if there is none
	changesShift            = 64 - supply.ChangeBits
)

// Positions of records count through the end of the first page, and go on behind the last slot.
const (
	roomForRecords = (pageWords - atRecords) * shm.WordSize
	noRecord       = -shm.WordSize
)

func wordOf(s *supply.Supply, record int64) supplyWord {
	w := supplyWord(s.Limit) | supplyWord(record/shm.WordSize+1)<<recordShift | supplyWord(s.Changes)<<changesShift
	if s.Paused {
		w |= pausedBit
	}
	if s.Replaced {
		w |= replacedBit
	}
	return w
}

func (w supplyWord) record() int64 {
	return (int64(w&(1<<changesShift-1)>>recordShift) - 1) * shm.WordSize
}

// offsetOf returns the file offset of a record's position.
func (r *Region) offsetOf(record int64) int64 {
	if record < roomForRecords {
		return atRecords*shm.WordSize + record
	}
	return r.span() + record - roomForRecords
}

// placeRecord returns the first position for a record that overlaps neither the current one
// nor the end of the page.
func placeRecord(size, current, currentSize int64) int64 {
	end := current + (currentSize+shm.WordSize-1)/shm.WordSize*shm.WordSize
	for _, at := range []int64{0, end, roomForRecords} {
		if at >= 0 && (at >= end || at+size <= current) && (at >= roomForRecords || at+size <= roomForRecords) {
			return at
		}
	}
	return end
}

// Supply returns the permits that a lock has now.
func (r *Region) Supply() (s *supply.Supply, err error) {
	defer shm.Catch(shm.Trap(), &err)
	known, w := r.supply.Load(), supplyWord(r.words[atSupply].Load())
	if known != nil && known.word == w && !known.Lost {
		return &known.Supply, nil
	}
	for {
		if w&limitMask > MaxLimit {
			return nil, r.Vouch(Damaged("the lock has an absurd number of permits"))
		} else if known, err = r.readSupply(w); err != nil {
			return nil, err
		}
		if w.record() != noRecord {
			w = supplyWord(r.words[atSupply].Load())
		}
		if known.word == w {
			r.supply.Store(known)
			return &known.Supply, nil
		}
	}
}

type knownSupply struct {
	supply.Supply
	word supplyWord
}

func (r *Region) readSupply(w supplyWord) (s *knownSupply, err error) {
	s = &knownSupply{supply.Supply{Limit: cmp.Or(int(w&limitMask), r.Limit), Paused: w&pausedBit != 0,
		Replaced: w&replacedBit != 0, Changes: int(w >> changesShift)}, w}
	if w.record() == noRecord {
		return s, nil
	}
	s.FirstSum = r.words[atFirstSum].Load()
	if s.Names, err = supply.ReadRecord(r.File, r.offsetOf(w.record())); len(s.Names) != s.Limit {
		s.Names, s.Lost = nil, true
	}
	return s, err
}

// putSupply gives a new file's first page its supply. It returns the record if that does not
// fit there.
func putSupply(page []byte, s *supply.Supply) (overflow []byte) {
	at := int64(noRecord)
	if s.Named() {
		record := s.Names.Record()
		if at = placeRecord(int64(len(record)), noRecord, 0); at < roomForRecords {
			copy(page[atRecords*shm.WordSize:], record)
		} else {
			overflow = record
		}
	}
	binary.NativeEndian.PutUint64(page[atSupply*shm.WordSize:], uint64(wordOf(s, at)))
	binary.NativeEndian.PutUint64(page[atFirstSum*shm.WordSize:], s.FirstSum)
	if s.Changes != 0 {
		page[atVersion] = changedVersion
		page[atIdentity] &^= 1
	}
	return overflow
}

// Unchanged is like [Region.Intact], but is also false once a lock's permits may have changed.
func (r *Region) Unchanged() bool { return r.fileID.Load() == r.id }

// Changing reports whether another description is in the middle of [Region.Change].
func (r *Region) Changing() (bool, error) {
	_, found, err := r.File.FindLock(lockCreate, 1)
	return found, err
}

// Change replaces a lock's supply by what edit makes of a copy. It calls warn just before, and
// from then until the change is made or its process is dead, others find it [Region.Changing].
func (r *Region) Change(edit func(*supply.Supply) error, warn func()) (err error) {
	for polls := 0; ; polls++ {
		if mine, err := r.File.TryLock(lockCreate, 1); err != nil {
			return err
		} else if mine {
			break
		} else if polls == creatorPatience {
			return errors.New("another process is changing the permits and is not finishing; resume or end that process")
		}
		r.File.Nap(nil, 0, creatorPoll)
	}
	defer func() { err = cmp.Or(err, r.File.Unlock(lockCreate, 1)) }()
	defer shm.Catch(shm.Trap(), &err)
	old, err := r.Supply()
	if err != nil {
		return err
	}
	next := *old
	if err := r.Vouch(edit(&next)); err != nil || next.Same(old) {
		return err
	}
	next.Changes = next.Changes%(1<<supply.ChangeBits-1) + 1
	at := r.supply.Load().word.record()
	if !slices.Equal(next.Names, old.Names) {
		record := next.Names.Record()
		at = placeRecord(int64(len(record)), at, int64(len(old.Names.Record())))
		if _, err := r.File.WriteAt(record, r.offsetOf(at)); err != nil {
			return err
		}
		if err := r.File.Sync(); err != nil { // or a power cut could keep the word and lose the record
			return err
		}
	}
	warn()
	r.words[atVersion/shm.WordSize].Store(binary.NativeEndian.Uint64([]byte{changedVersion, 7: 0}))
	r.fileID.Store(r.id &^ unchangedBit)
	r.words[atSupply].Store(uint64(wordOf(&next, at)))
	return r.File.Sync()
}

// unchangedBit is the lowest bit of the identity's first byte.
var unchangedBit = binary.NativeEndian.Uint64([]byte{1, 7: 0})
