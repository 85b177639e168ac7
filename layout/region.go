package layout

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync/atomic"
	"time"

	"example.com/ctssnode/shm"
)

// A Region is an open, mapped region file, with at most one slot of its own.
// It is not safe for concurrent use.
type Region struct {
	header
	File shm.File
	// Queued, if not nil, is called when a request has its place and must wait.
	Queued func()

	owner   shm.File // of the own slot's byte locks: File, unless the slot was moved
	words   []shm.Word
	plan    chunkPlan
	marks   []shm.Word // a word for each slot: 1 once it has storage
	id      uint64     // the header's identity at opening, as a word
	fileID  *shm.Word  // the identity that the file has now
	used    int        // how many slots are known to have their mark set
	self    int        // the own slot, or noSlot
	ticket  int64      // the own place among those who wait for a slot, or noTicket
	permits bool       // the own slot may have permit numbers to give back

	reserved []int // words of each own chunk that are known to have storage

	spare  spare
	supply atomic.Pointer[knownSupply] // as last read

	attendance
}

const noSlot = -1

// emptyError is an fs.ErrNotExist whose message does not deny that the file exists.
type emptyError struct{}

func (emptyError) Error() string { return "the file is empty, not yet a region" }
func (emptyError) Unwrap() error { return fs.ErrNotExist }

var errEmpty error = emptyError{}

// Open maps the region at path, creating it if the file is missing or empty.
// It takes no slot. Errors do not name the path.
func Open(ctx context.Context, path string, o Options, format Format) (*Region, error) {
	if o.err != nil {
		return nil, o.err
	}
	fresh, err := newHeader(o.Params, format)
	if err != nil {
		return nil, err
	}
	giveUp := func() error {
		if !o.Deadline.IsZero() && time.Now().After(o.Deadline) {
			return context.DeadlineExceeded
		}
		return ctx.Err()
	}
	read := readHeader
	if o.MustExist {
		read = existingHeader
	}
	access := shm.Access{Create: !o.MustExist, Mode: o.Mode, AnyFilesystem: o.AnyFilesystem}
	r, err := open(path, access, func(r *Region) (header, error) {
		h, err := read(r.File)
		if err == errEmpty && !o.MustExist {
			h, err = r.create(fresh, &o, giveUp)
		}
		if err == nil {
			err = h.Check(o.Params, format)
		}
		return h, err
	})
	if err != nil {
		return nil, err
	}
	if r.Kind == Lock {
		err = r.resetIfMoved(giveUp)
	}
	return r.unlessShort(err)
}

// newHeader returns the header that a request gives to a new file.
func newHeader(p Params, format Format) (h header, err error) {
	p.Version = cmp.Or(p.Version, newestVersion)
	if err := checkRange("format version", p.Version, newestVersion); err != nil {
		return h, err
	}
	h.Params, h.Shape, err = format(p)
	h.Version = p.Version // which a format need not know of
	return h, err
}

// Observe maps the region at path, of any kind, for reading only. It never
// blocks and never writes. Errors do not name the path.
func Observe(path string) (*Region, error) {
	r, err := open(path, shm.Access{ReadOnly: true, AnyFilesystem: true},
		func(r *Region) (header, error) { return existingHeader(r.File) })
	if err != nil {
		return nil, err
	}
	return r.unlessShort(nil)
}

// OpenReadOnly is like [Observe], but checks the file against a request, as Open does.
func OpenReadOnly(path string, o Options, format Format) (*Region, error) {
	if o.err != nil {
		return nil, o.err
	}
	if _, err := newHeader(o.Params, format); err != nil {
		return nil, err
	}
	r, err := open(path, shm.Access{ReadOnly: true, AnyFilesystem: o.AnyFilesystem}, func(r *Region) (header, error) {
		h, err := existingHeader(r.File)
		if err == nil {
			err = h.Check(o.Params, format)
		}
		return h, err
	})
	if err != nil {
		return nil, err
	}
	return r.unlessShort(nil)
}

func open(path string, access shm.Access, getHeader func(*Region) (header, error)) (*Region, error) {
	file, err := shm.Open(path, access)
	if errors.Is(err, shm.ErrNotRegular) {
		return nil, fmt.Errorf("%w: %w", ErrForeign, err)
	} else if err != nil {
		return nil, err
	}
	r := &Region{File: file, owner: file, self: noSlot, ticket: noTicket}
	if r.header, err = getHeader(r); err == nil {
		err = r.attach()
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return r, nil
}

// readHeader looks twice at damage, which may be a first change of permits half seen.
func readHeader(file shm.File) (header, error) {
	if h, err := readHeaderOnce(file); !errors.Is(err, ErrDamaged) {
		return h, err
	}
	return readHeaderOnce(file)
}

func readHeaderOnce(file shm.File) (header, error) {
	var b [headerSize]byte
	n, err := file.ReadAt(b[:], 0)
	if err != nil && err != io.EOF {
		return header{}, err
	}
	if n == 0 {
		return header{}, errEmpty
	}
	return decodeHeader(b[:n])
}

// existingHeader tells a file that was truncated under its participants from one
// that is not yet a region.
func existingHeader(file shm.File) (header, error) {
	h, err := readHeader(file)
	if err != errEmpty {
		return h, err
	}
	if _, inUse, err := file.FindLock(lockClaims, MaxSlots); err != nil || !inUse {
		return h, cmp.Or(err, errEmpty)
	}
	// No participant locks this byte, but a program that locks the whole file does.
	if _, foreign, err := file.FindLock(lockClaims-1, 1); err != nil || foreign {
		return h, cmp.Or(err, errEmpty)
	}
	if h, err = readHeader(file); err == errEmpty { // or else it was created meanwhile
		err = shm.ErrTruncated
	}
	return h, err
}

// Check verifies that the header agrees with a request, and that its sizes are
// those that format derives from its choices.
func (h *header) Check(request Params, format Format) error {
	if h.changed {
		request.Limit = 0 // which is for the lock to check, against its supply
	}
	if err := request.agreeWith(h.Params); err != nil {
		return err
	}
	fresh, err := newHeader(h.Params, format)
	if err != nil {
		return fmt.Errorf("%w: this release cannot run it (%v); upgrade ctssnode", ErrVersion, err)
	}
	if fresh.Params != h.Params || fresh.Shape != h.Shape {
		return Damaged("the header's sizes do not fit its algorithm")
	}
	return nil
}

// mapAll maps all that the header's file could come to hold, unless that is done.
func (r *Region) mapAll() (err error) {
	if r.words == nil {
		r.plan = r.planChunks()
		r.words, err = r.File.Map(r.span())
	}
	return err
}

func (r *Region) attach() error {
	if err := r.mapAll(); err != nil {
		return err
	}
	r.marks = r.words[atMarks:][:r.Slots]
	r.attendance = r.newAttendance()
	r.fileID = &r.words[atIdentity/shm.WordSize]
	r.id = binary.NativeEndian.Uint64(r.identity[:])
	return nil
}

// unlessShort returns the region, or closes it if there was an error or the
// file ends before its slots do.
func (r *Region) unlessShort(err error) (*Region, error) {
	if err == nil {
		err = r.checkSize()
	}
	if err != nil {
		r.File.Close()
		return nil, err
	}
	return r, nil
}

func (r *Region) checkSize() (err error) {
	defer shm.Catch(shm.Trap(), &err)
	needed := r.lengthFor(r.Used()) * shm.WordSize // first: a newcomer grows the file before it sets its mark
	size, err := r.File.Size()
	if err == nil && size < needed {
		return Damaged(fmt.Sprintf("the file was truncated to %d bytes from at least %d", size, needed))
	}
	return err
}

// Intact reports whether the file still holds the region that was opened.
func (r *Region) Intact() bool { return r.fileID.Load()|unchangedBit == r.id }

// Used returns how many slots were ever used. They are the lowest ones.
func (r *Region) Used() int {
	for r.used < len(r.marks) && r.marks[r.used].Load() != 0 {
		r.used++
	}
	return r.used
}

// Guarded returns a word that belongs to whoever holds the region's lock.
func (r *Region) Guarded() *shm.Word { return &r.words[atGuarded] }

// Close gives up the slot, if any, and unmaps the region.
func (r *Region) Close() error { return errors.Join(r.Leave(), r.File.Close()) }

// Vouch is the last step of an operation on the mapping, and err is how that went.
// It returns err if the file still holds the region that was opened, and otherwise
// [shm.ErrTruncated], even for an operation that seemed to succeed.
//
// Overwriting the file, as cp does, causes no fault: the mapping just shows the new
// bytes. An operation that ran on those has read another region's words, so its
// result must not be used.
func (r *Region) Vouch(err error) error {
	if !r.Intact() {
		return shm.ErrTruncated
	}
	return err
}
