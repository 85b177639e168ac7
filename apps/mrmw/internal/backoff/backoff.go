// Package backoff is the contention manager of the consensus register. It keeps
// rivals from spoiling each other's attempts for ever. Safety does not depend on it.
//
// A call that loses first steps back for a moment, which lets the winner get on.
// If it keeps losing, it posts a rank that rises with each loss. Whoever sees a
// higher rank than its own waits until that is withdrawn, or for a random time
// that doubles with the rank. So even a slow call gets enough time in the end.
//
// Ranks are hints. Whoever has waited one out clears it, so a frozen or dead loser
// costs the others one wait.
package backoff

import (
	"math/rand/v2"
	"time"

	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
)

// Words is the room needed in each slot: its rank, or 0.
const Words = 1

const (
	quietLosses = 2                     // before a call posts a rank
	stepBack    = 16 * time.Microsecond // at most, after each of those
	firstWait   = 4 * time.Microsecond  // at most, for rank 1
	topRank     = 19                    // whose wait is about a second at most
	longestSpin = 32 * time.Microsecond
	longestNap  = time.Millisecond
)

// A Manager is one participant's end. It is not safe for concurrent use.
type Manager struct {
	ranks  layout.Cells
	others layout.Column
	coins  *rand.Rand
}

// Take takes the manager's room from cells, and takes over the own slot.
func Take(cells *layout.Cells) Manager {
	m := Manager{ranks: cells.Take(Words), coins: rand.New(rand.NewPCG(uint64(shm.Now()), uint64(cells.Self)))}
	m.others = m.ranks.Column(0)
	m.own().Post(0)
	return m
}

func (m *Manager) own() *shm.Word { return m.ranks.At(m.ranks.Self, 0) }

// A Contender is one call. Several may share a Manager, and so a slot's rank, which
// is then the highest of theirs. The zero Contender has not lost yet.
type Contender struct {
	losses  int
	yielded bool // since the last loss
}

func (c *Contender) rank() uint64 { return uint64(max(c.losses-quietLosses, 0)) }

// Posted reports whether the call must end with [Manager.Withdraw].
func (c *Contender) Posted() bool { return c.rank() > 0 }

// Lose counts an attempt that did not end the call.
func (m *Manager) Lose(c *Contender) {
	c.losses, c.yielded = min(c.losses+1, quietLosses+topRank), false
	if c.Posted() && c.rank() > m.own().Load() {
		m.own().Store(c.rank())
	}
}

// Withdraw ends a call.
func (m *Manager) Withdraw(c *Contender) {
	if m.own().Load() == c.rank() {
		m.own().Store(0)
	}
}

// Yield returns the pause that is due before the next attempt, if any. There is at
// most one, or rivals could keep a call waiting whose rank never rose.
func (m *Manager) Yield(c *Contender) (p Pause, due bool) {
	if c.yielded {
		return p, false
	}
	c.yielded = true
	if c.losses == 0 && m.others.Quiet() && m.own().Load() == 0 {
		return p, false
	}
	m.others.Refresh()
	p = Pause{word: m.own(), coin: m.coins.Float64()}
	if rank := p.word.Load(); rank > c.rank() {
		p.rank = rank
	}
	highest := max(p.rank, c.rank())
	for i, word := range m.others.Words() { // of equal ranks, the higher slot's goes first
		if rank := word.Load(); rank > highest || rank == highest && rank > 0 && m.others.Others()[i] > m.ranks.Self {
			p.word, p.rank, highest = word, rank, rank
		}
	}
	return p, p.rank > 0 || c.losses > 0 && !c.Posted()
}

// A Pause is a wait for a rank to be withdrawn, or with rank 0 a step back.
type Pause struct {
	word *shm.Word
	rank uint64
	coin float64 // from 0 to 1
}

// Sit lets the pause pass, or ends it once interrupted says so. Unlike the methods
// of a Manager, it may run beside others.
func (p Pause) Sit(file shm.File, interrupted func() bool) {
	if p.rank == 0 {
		file.Spin(p.word, 0, p.share(stepBack))
		return
	}
	for {
		outlasted := p.watch(file, interrupted)
		switch rank := p.word.Load(); {
		case rank > p.rank && p.rank < topRank: // it lost to another, and needs more time
			p.rank = rank
		case rank == p.rank && outlasted:
			p.word.Store(0)
			return
		default:
			return
		}
	}
}

// watch waits for the rank to change, and reports whether its time ran out first.
func (p Pause) watch(file shm.File, interrupted func() bool) (outlasted bool) {
	longest := firstWait << (min(p.rank, topRank) - 1)
	if file.Spin(p.word, p.rank, p.share(min(longest, longestSpin))) {
		return false
	}
	for left := longest - longestSpin; left > 0; left -= longestNap {
		if interrupted() || p.word.Load() != p.rank {
			return false
		}
		file.Nap(p.word, p.rank, p.share(min(left, longestNap)))
	}
	return true
}

// share returns a random time from half of d to all of it.
func (p Pause) share(d time.Duration) time.Duration {
	return time.Duration(float64(d) * (1 + p.coin) / 2)
}
