package dolevshavit

import (
	"math/bits"
	"slices"
)

// This file is section 3.3. The paper's n is the number of slots that the first
// collect found labeled, and a process is an index into those: a player.

const collectsPerLevel = 8

// A scan is the room for one. It grows with the number of players.
type scan struct {
	levels  int     // ⌈log n⌉
	labels  []label // by phase, level, collect and player
	players []int   // the paper's R
	moved   bool    // some player labeled during the scan

	// A phase returns a label from its last collect, but whose is known only once
	// the later phases are over. So each phase keeps the values of all players.
	kept    []span // by phase and player
	bytes   []byte
	changed uint64 // the players that labeled since their value was kept
}

type span struct{ from, to int }

// Scan appends the slots that have labeled to order, oldest first, and puts
// their values in values unless that is nil.
func (s *System) Scan(order []int, values [][]byte) ([]int, error) {
	if err := s.begin(); err != nil {
		return order, err
	}
	n := len(s.labeled)
	for range n {
		err := s.collectPhase()
		if err == nil && values != nil {
			err = s.keepValues()
		}
		if err != nil {
			return order, err
		}
	}
	sc := &s.scan
	first := len(order)
	order = append(order, sc.players...)
	for phase := n - 1; phase >= 0; phase-- {
		winner, err := s.winner(phase)
		if err != nil {
			return order[:first], err
		}
		slot := s.labeled[winner].slot
		order[first+phase] = slot
		if values != nil {
			value := sc.kept[phase*n+winner]
			values[slot] = append(values[slot][:0], sc.bytes[value.from:value.to]...)
		}
		at := slices.Index(sc.players, winner)
		sc.players = slices.Delete(sc.players, at, at+1)
	}
	return order, nil
}

// Latest is a scan of one phase. It returns the winner's slot, or -1, and appends
// its value to dst.
func (s *System) Latest(dst []byte) (slot int, value []byte, err error) {
	if err := s.begin(); err != nil || len(s.labeled) == 0 {
		return -1, dst, err
	}
	if err := s.collectPhase(); err != nil {
		return -1, dst, err
	}
	winner, err := s.winner(0)
	if err != nil {
		return -1, dst, err
	}
	slot = s.labeled[winner].slot
	value, err = s.cell.Value(dst, slot)
	return slot, value, err
}

func (s *System) begin() error {
	err := s.collect()
	sc := &s.scan
	*sc = scan{levels: bits.Len(uint(max(len(s.labeled), 1) - 1)), changed: ^uint64(0),
		labels: sc.labels[:0], players: sc.players[:0], kept: sc.kept[:0], bytes: sc.bytes[:0]}
	for player := range s.labeled {
		sc.players = append(sc.players, player)
	}
	return err
}

func (s *System) collectPhase() error {
	sc := &s.scan
	for range sc.levels * collectsPerLevel {
		for player := range s.labeled {
			words, fresh, err := s.cell.Read(s.labeled[player].slot)
			if err != nil {
				return err
			}
			if words == nil {
				return errVanished
			}
			if fresh {
				sc.changed, sc.moved = sc.changed|1<<player, true
			}
			sc.labels = append(sc.labels, labelOf(words))
		}
	}
	return nil
}

// keepValues notes the values of the last collect, and copies the new ones.
func (s *System) keepValues() (err error) {
	sc := &s.scan
	for player := range s.labeled {
		if sc.changed>>player&1 == 0 {
			sc.kept = append(sc.kept, sc.kept[len(sc.kept)-len(s.labeled)])
			continue
		}
		from := len(sc.bytes)
		if sc.bytes, err = s.cell.Value(sc.bytes, s.labeled[player].slot); err != nil {
			return err
		}
		sc.kept = append(sc.kept, span{from, len(sc.bytes)})
	}
	sc.changed = 0
	return nil
}

// winner returns the player that a phase finds to be the latest. Labels that
// stood still form no cycle, unless a power cut mixed some of different ages.
func (s *System) winner(phase int) (int, error) {
	sc := &s.scan
	winner := s.selectFrom(sc.players, sc.levels, phase)
	for _, player := range sc.players {
		if !sc.moved && s.labeled[winner].precedes(&s.labeled[player]) {
			return -1, errCycle
		}
	}
	return winner, nil
}

// selectFrom is the paper's select. It returns a player whose last label in the
// level is no older than any other's first label in the phase.
func (s *System) selectFrom(players []int, level, phase int) int {
	if len(players) == 1 {
		return players[0]
	}
	half := len(players) / 2
	x := s.selectFrom(players[:half], level-1, phase)
	y := s.selectFrom(players[half:], level-1, phase)
	n := len(s.labeled)
	collects := s.scan.labels[(phase*s.scan.levels+level-1)*collectsPerLevel*n:]
	for c1 := range collectsPerLevel {
		for c2 := c1 + 1; c2 < collectsPerLevel; c2++ {
			earlier, later := slotLabel{collects[c1*n+x], x}, slotLabel{collects[c2*n+y], y}
			if earlier.precedes(&later) {
				return y
			}
		}
	}
	return x
}
