package snapshot

import (
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// A stamp counts a slot's updates. It tells a reader without a slot that the writer has
// moved, since such a reader cannot store a handshake bit. It grows before each store
// to the slot's head. No participant's step depends on its value, so the
// participants stay bounded.
//
// Only a register has stamps, and only from format version 2 on.
type stamp struct {
	word  *shm.Word // or nil
	count uint64
}

func stampWords(p layout.Params) int {
	if p.Kind != layout.Register || p.Version == layout.Version {
		return 0
	}
	return 1
}

func takeStamps(cells *layout.Cells) layout.Cells { return cells.Take(stampWords(cells.Params())) }

func takeStamp(cells *layout.Cells) stamp {
	stamps := takeStamps(cells)
	own := stamps.Of(cells.Self)
	if len(own) == 0 {
		return stamp{}
	}
	return stamp{&own[0], own[0].Load()}
}

func (s *stamp) advance() {
	if s.word != nil {
		s.count++
		s.word.Post(s.count) // publishes: stamp
	}
}
