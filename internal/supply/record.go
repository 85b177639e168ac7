package supply

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
)

// A record is a list as a file keeps it: the length of the rest, its CRC-32, and then for each
// permit the key, the name and a comma. The numbers have 32 bits, and are little-endian.

const (
	headSize = 8
	maxText  = 1 << 20 // of all names
	maxBody  = 2 * maxText
)

// Record returns the list's record.
func (l List) Record() []byte {
	b := make([]byte, headSize)
	for _, p := range l {
		b = append(append(binary.LittleEndian.AppendUint32(b, uint32(p.Key)), p.Name...), ',')
	}
	binary.LittleEndian.PutUint32(b, uint32(len(b)-headSize))
	binary.LittleEndian.PutUint32(b[4:], crc32.ChecksumIEEE(b[headSize:]))
	return b
}

// ReadRecord returns the list whose record is at an offset, or nil if no whole one is.
func ReadRecord(file io.ReaderAt, at int64) (l List, err error) {
	read := func(n int, at int64) []byte {
		b := make([]byte, n)
		if got, readErr := file.ReadAt(b, at); got == n {
			return b
		} else if readErr != io.EOF {
			err = readErr
		}
		return nil
	}
	head := read(headSize, at)
	if head == nil || binary.LittleEndian.Uint32(head) > maxBody {
		return nil, err
	}
	body := read(int(binary.LittleEndian.Uint32(head)), at+headSize)
	if crc32.ChecksumIEEE(body) != binary.LittleEndian.Uint32(head[4:]) {
		return nil, err
	}
	for len(body) > 4 {
		name, rest, whole := bytes.Cut(body[4:], []byte(","))
		if !whole {
			break
		}
		l, body = append(l, Permit{string(name), int(binary.LittleEndian.Uint32(body))}), rest
	}
	if len(body) > 0 || l.Check() != nil {
		return nil, nil
	}
	return l, err
}
