package layout

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"strings"
)

// The format versions. A file keeps the layout that it was created with.
const (
	Version  = 1 // header, slots and chunks only
	Version2 = 2 // adds the roster, inboxes, and stamps for readers without a slot

	newestVersion = Version2

	// A lock whose permits were changed shows this version, and keeps the layout of its own.
	changedVersion = 3
)

const magic = "\x89CTSS\r\n\x00"

// Byte offsets in the header. Numbers are little-endian, names are padded with
// zeros, and all other bytes are zero.
const (
	atVersion    = 8
	atIdentity   = 16
	atKind       = 24
	atAlgorithm  = 40
	atSlots      = 72
	atLimit      = 76
	atMaxValue   = 80
	atSlotWords  = 84
	atChunks     = 88
	atChunkWords = 92
	atMailbox    = 96
	atChecksum   = 504
	headerSize   = 512
)

// Bounds on a shape, so that no header can overflow an offset.
const (
	maxSlotWords    = 1 << 22
	maxChunks       = 16 * MaxSlots
	maxChunkWords   = 1 << 23
	maxMailboxWords = 1 << 16
)

// A header is the part of a region that never changes, but for two bytes; see supply.go.
type header struct {
	Params
	Shape
	identity [8]byte // random and odd: tells this region from one written over it
	changed  bool    // the file had changedVersion
}

type headerNumber struct {
	at          int
	value       *int
	least, most uint32
}

func (h *header) numbers() [7]headerNumber {
	return [...]headerNumber{
		{atSlots, &h.Slots, 1, MaxSlots},
		{atLimit, &h.Limit, 0, MaxLimit},
		{atMaxValue, &h.MaxValue, 0, MaxValue},
		{atSlotWords, &h.SlotWords, 1, maxSlotWords},
		{atChunks, &h.Chunks, 0, maxChunks},
		{atChunkWords, &h.ChunkWords, 0, maxChunkWords},
		{atMailbox, &h.MailboxWords, 0, maxMailboxWords},
	}
}

// encode fills b, which is zeroed and at least headerSize long.
func (h *header) encode(b []byte) {
	copy(b, magic)
	binary.LittleEndian.PutUint32(b[atVersion:], uint32(h.Version))
	copy(b[atIdentity:], h.identity[:])
	copy(b[atKind:atAlgorithm], h.Kind)
	copy(b[atAlgorithm:atSlots], h.Algorithm)
	for _, n := range h.numbers() {
		binary.LittleEndian.PutUint32(b[n.at:], uint32(*n.value))
	}
	binary.LittleEndian.PutUint64(b[atChecksum:], checksum(b))
}

// decodeHeader checks the magic, the version and the checksum, in that order.
func decodeHeader(b []byte) (header, error) {
	var h header
	if !bytes.HasPrefix(b, []byte(magic)) {
		return h, fmt.Errorf("%w: it is not a ctssnode region, and was left unchanged; "+
			"choose another path", ErrForeign)
	}
	if len(b) < headerSize {
		return h, Damaged("the header is cut short")
	}
	version := binary.LittleEndian.Uint32(b[atVersion:])
	if version < Version || version > changedVersion {
		return h, fmt.Errorf("%w: it has format version %d and this release reads versions %d to %d; "+
			"upgrade ctssnode", ErrVersion, version, Version, changedVersion)
	}
	if h.changed = version == changedVersion; h.changed {
		b = asCreated(b)
	}
	h.Version = int(b[atVersion])
	if !sumFits(b) {
		return h, Damaged("the header's checksum is wrong")
	}
	copy(h.identity[:], b[atIdentity:])
	h.Kind = Kind(bytes.TrimRight(b[atKind:atAlgorithm], "\x00"))
	h.Algorithm = Algorithm(bytes.TrimRight(b[atAlgorithm:atSlots], "\x00"))
	if !isName(string(h.Kind)) || !isName(string(h.Algorithm)) || h.identity == [8]byte{} {
		return h, Damaged("the header has an impossible kind, algorithm or identity")
	}
	for _, n := range h.numbers() {
		v := binary.LittleEndian.Uint32(b[n.at:])
		if v < n.least || v > n.most {
			return h, Damaged(fmt.Sprintf("the header has the absurd size %d at byte %d", v, n.at))
		}
		*n.value = int(v)
	}
	return h, nil
}

// asCreated undoes what a change of permits does to a header. The checksum tells which version
// the file had.
func asCreated(changed []byte) []byte {
	b := bytes.Clone(changed)
	b[atIdentity] |= 1
	if b[atVersion] = Version2; !sumFits(b) {
		b[atVersion] = Version
	}
	return b
}

func sumFits(b []byte) bool { return binary.LittleEndian.Uint64(b[atChecksum:]) == checksum(b) }

func isName(s string) bool {
	return s != "" && strings.Trim(s, "abcdefghijklmnopqrstuvwxyz0123456789-") == ""
}

func checksum(b []byte) uint64 {
	hash := fnv.New64a()
	hash.Write(b[:atChecksum])
	return hash.Sum64()
}
