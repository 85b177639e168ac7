package layout

import (
	"slices"

	"example.com/ctssnode/internal/crc"
	"example.com/ctssnode/shm"
)

// A Parcel is a private copy of a value, for participants that pass values on
// to each other. It keeps the first writer's checksum, so a value that is not
// whole stays recognisable however far it travels, and stops no one from writing
// a new one. The zero Parcel is not whole.
type Parcel struct {
	word  uint64 // describes the bytes
	bytes []byte
	whole bool // the bytes are known to have their checksum
}

// Wrap makes p a copy of value.
func (v *Values) Wrap(p *Parcel, value []byte) {
	p.bytes, p.whole = slices.Grow(p.bytes[:0], len(value))[:len(value)], true
	p.word = describe(len(value), crc.Copy(p.bytes, value))
}

// Fetch makes p a copy of what [Parcel.Put] wrote. There must be room for the
// largest value.
func (v *Values) Fetch(p *Parcel, word *shm.Word, room []shm.Word) {
	p.word, p.bytes, p.whole = word.Load(), p.bytes[:0], false
	if n := int(p.word & lengthMask); n > v.most {
		p.word = 0
	} else if n > 0 {
		p.bytes = shm.CopyOut(p.bytes, room, n)
	}
}

// Skip returns the room that follows what [Parcel.Put] wrote.
func (v *Values) Skip(word *shm.Word, room []shm.Word) []shm.Word {
	return room[shm.WordsFor(min(int(word.Load()&lengthMask), v.most)):]
}

// Words returns how many words of room the bytes fill.
func (p *Parcel) Words() int { return shm.WordsFor(len(p.bytes)) }

// Put writes the value to a draft: its length and checksum to word, and its bytes to
// room. word must be at a place that never holds a value's bytes. Otherwise, after a
// power cut, an old page could offer such bytes as a length and checksum.
func (p *Parcel) Put(word *shm.Word, room []shm.Word) {
	if len(p.bytes) > 0 {
		shm.CopyIn(room, p.bytes)
	}
	word.Post(p.word)
}

// Bytes returns the value, if it is whole. It lasts until p changes.
func (p *Parcel) Bytes() ([]byte, error) {
	if p.whole {
		return p.bytes, nil
	}
	return p.verify()
}

func (p *Parcel) verify() ([]byte, error) {
	if p.word&(unsummed|summed) == 0 || !matches(p.word, p.bytes) {
		return nil, errTorn
	}
	p.whole = true
	return p.bytes, nil
}

// Unwrap appends the value to dst, if it is whole.
func (p *Parcel) Unwrap(dst []byte) ([]byte, error) {
	value, err := p.Bytes()
	return append(dst, value...), err
}
