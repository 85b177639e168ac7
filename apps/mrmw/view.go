package mrmw

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"example.com/ctssnode/ctss/construction"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A view is a [Reader]'s read-only mapping of one file. It is not safe for
// concurrent use.
type view struct {
	region   *layout.Region
	file     os.FileInfo           // nil if unknown
	observer construction.Observer // nil after a fault
	readSet  layout.ReadSet        // of the last read
	overlay  overlayFile           // or nil
}

// An overlayFile can tell that overlayfs has given writers a copy of the file, which the
// mapping does not show.
type overlayFile interface {
	MayBeCopiedUp() bool
	Outdated() bool
}

func openView(path string, o layout.Options) (*view, error) {
	region, err := layout.OpenReadOnly(path, o, format)
	if err != nil {
		return nil, err
	}
	if err := checkObservable(region.Params); err != nil {
		region.Close()
		return nil, err
	}
	v := &view{region: region}
	if file, ok := region.File.(overlayFile); ok && file.MayBeCopiedUp() {
		v.overlay = file
	}
	if opened, err := region.File.Dup(); err == nil {
		v.file, _ = opened.Stat()
		opened.Close()
	}
	return v, nil
}

func checkObservable(p layout.Params) error {
	const remedy = "get write access, or copy the value to a new register and move that into its place"
	if observers[p.Algorithm] == nil {
		var names []string
		for _, name := range slices.Sorted(maps.Keys(observers)) {
			names = append(names, string(name))
		}
		return fmt.Errorf("%w, since its algorithm is %s and not %s; %s",
			ErrNeedsSlot, p.Algorithm, strings.Join(names, " or "), remedy)
	}
	if p.Version == layout.Version {
		return fmt.Errorf("%w, since it has format version 1; %s", ErrNeedsSlot, remedy)
	}
	return nil
}

// observe runs f on the observer. A fault leaves that in mid-step, so the next call
// gets a new one.
func (v *view) observe(f func(construction.Observer) error) (err error) {
	defer shm.Catch(shm.Trap(), &err)
	observer := v.observer
	if v.observer = nil; observer == nil {
		cells := v.region.Cells()
		cells.Take(futexWords)
		observer = observers[v.region.Algorithm](&cells)
	}
	err = f(observer)
	v.observer = observer
	shm.RaceEdge()
	return v.region.Vouch(err)
}

// reread is the fast path. It reports false if read is needed.
func (v *view) reread(dst []byte) (value []byte, ok bool) {
	snare := shm.SetSnare()
	defer func() {
		if snare.Set {
			_ = snare.Sprung(recover()) // read meets it again, if it lasts
		}
	}()
	if v.readSet.Valid() {
		room, length := v.readSet.Value()
		value = shm.Glimpse(dst, room, length)
		ok = v.readSet.Valid() && v.region.Intact()
		shm.RaceEdge()
	}
	snare.Clear()
	return value, ok
}

// read makes one attempt.
func (v *view) read(dst []byte) (value []byte, err error) {
	v.readSet.Reset()
	value = dst
	err = v.observe(func(o construction.Observer) (err error) {
		var written bool
		if value, written, err = o.Read(dst); err != nil {
			return err
		} else if !written {
			return ErrNeverWritten
		}
		if r, can := o.(recorder); can {
			r.RecordReads(&v.readSet)
		}
		return nil
	})
	return value, err
}

// A moment tells cheaply whether a register was written: between two equal moments it was not.
type moment struct {
	observer construction.Observer
	changes  uint64
}

func (v *view) now() (m moment, err error) {
	err = v.observe(func(o construction.Observer) error {
		m = moment{o, o.Changes()}
		return nil
	})
	return m, err
}

// outdated reports whether writers may be using a copy of the mapped file.
func (v *view) outdated() bool { return v.overlay != nil && v.overlay.Outdated() }

// replaced reports whether path names another file.
func (v *view) replaced(path string) bool {
	named, err := os.Stat(path)
	return err == nil && !os.SameFile(named, v.file)
}
