//go:build ctsshook

package explore

import (
	"errors"
	"math/bits"
)

// All runs a scenario under every schedule, with no bound on preemptions, buffered posts
// or cancellations, and with up to [World.Deaths] kills. The error, if any, is a
// [*Failure] unless the scenario is unfit.
//
// The processes must share nothing but the file, and choose only once they are ready.
// The scenario must set [World.Outcome].
//
// It is a depth-first search of a [replica], which leaves out two things:
//
//   - A state that is like one that it has searched to the end: the same but for
//     histories, which have the same shapes. That search needed no other edges.
//   - The turns of agents that cannot come to conflict with those that it tried first. They
//     can as well come later. These are Valmari's stubborn sets, but what an agent can
//     come to do is not guessed: it is the footprint of the search after the first turn.
func All(s Scenario) (Coverage, error) { return searchAll(s, true) }

// AllUnreduced is [All] that leaves out only the very states that it has searched, and
// tries a kill before every call. It serves to check the reductions.
func AllUnreduced(s Scenario) (Coverage, error) { return searchAll(s, false) }

func searchAll(scenario Scenario, reduced bool) (c Coverage, err error) {
	l := &learner{forest: newForest(), scenario: scenario}
	s := &search{reduced: reduced, searched: map[state]name{}, contested: map[int64]bool{}}
	defer func() {
		l.abandon()
		if cause := recover(); cause == (unwind{}) {
			err = &Failure{s.path.String(), s.err}
		} else if cause != nil {
			panic(cause)
		}
		c, c.States = l.coverage, len(s.searched)
	}()
	if s.replica, err = newReplica(l); err == nil {
		s.visit()
	}
	return c, err
}

type search struct {
	*replica
	reduced    bool
	searched   map[state]name // gives the footprint of all that can follow
	footprints table[footprint]
	uses       table[use]
	conflicts  []footprint    // for each use
	contested  map[int64]bool // a hint: see choose
	nodes      []*node        // by the length of the path
}

// A use is an access by an agent.
type use struct {
	access
	agent agent
}

// A footprint is a set of uses, by their names.
type footprint [8]uint64

func (f *footprint) add(n name) { f[n/64] |= 1 << (n % 64) }

// A node is a state on the current path.
type node struct {
	checkpoint checkpoint
	offers     [noAgent]offer
	tried      [noAgent]bool
	now        []name // the uses of those tried, in their first turns
	future     footprint
}

// These end a search that would not, or only in more than about 5 GB.
const longestPath, mostStates = 5000, 60_000_000

// visit searches all that can follow the replica's state, and returns the footprint of that.
func (s *search) visit() name {
	here := s.state
	if future, known := s.searched[s.key(here)]; known {
		return future
	}
	switch {
	case len(s.searched) >= mostStates:
		s.Fail(errors.New("explore: the play has too many states for All"))
	case len(s.path) == longestPath:
		s.Fail(errors.New("livelock: the run does not end"))
	case len(s.path) == len(s.nodes):
		s.nodes = append(s.nodes, new(node))
	}
	n := s.nodes[len(s.path)]
	n.tried, n.now, n.future = [noAgent]bool{}, n.now[:0], footprint{}
	if s.anyAlive() {
		s.expand(n)
	} else {
		s.Must(s.follow(s.path)) // which lets the scenario judge
	}
	future := s.footprints.name(n.future)
	s.searched[s.key(here)] = future // by the shapes that the histories have now
	return future
}

func (s *search) key(st state) state {
	for id := 0; s.reduced && id < len(s.processes); id++ {
		st.histories[id] = history(s.shape(st.histories[id]))
	}
	return st
}

func (s *search) expand(n *node) {
	s.save(&n.checkpoint)
	for _, p := range s.processes {
		s.offer(p, &n.offers[selfOf(p)], &n.offers[bufferOf(p)], s.reduced)
		for _, g := range n.offers[selfOf(p)].guard {
			n.future.add(s.nameUse(use{g, selfOf(p)}))
		}
	}
	first, hint := s.choose(n)
	if first != noAgent && s.reduced {
		s.try(n, first)
		rival := s.rival(n)
		if (rival != noAgent) != s.contested[hint] {
			s.contested[hint] = rival != noAgent
		}
		for ; rival != noAgent; rival = s.rival(n) {
			s.try(n, rival)
		}
		return
	}
	for a := range 2 * len(s.processes) {
		s.try(n, agent(a))
	}
	if first == noAgent {
		// Time passes only at rest. So nothing after it can come before a turn that was
		// due, and its footprint does not count.
		s.goBack(&n.checkpoint)
		s.take(turn{move: move{action: pass}})
		s.visit()
	}
}

// choose returns an agent that is due, if any is. Any would do, but the search is
// smallest with one that had no rival last time, or else a buffer, or else the last to move.
func (s *search) choose(n *node) (first agent, hint int64) {
	first, best := noAgent, 0
	for _, p := range s.processes {
		for _, a := range [...]agent{selfOf(p), bufferOf(p)} {
			if !n.offers[a].due {
				continue
			}
			next, merit := int64(s.state.histories[p.ID]), 1
			if a == bufferOf(p) {
				next, merit = ^s.index(p.buffer[0].word), 3
			}
			merit += int(4*bit(!s.contested[next]) + bit(len(s.path) > 0 && s.path[len(s.path)-1].target == p.ID))
			if merit > best {
				first, hint, best = a, next, merit
			}
		}
	}
	return first, hint
}

// try searches each turn of an agent, and of the one that it awaits.
func (s *search) try(n *node, a agent) {
	if a == noAgent || n.tried[a] {
		return
	}
	n.tried[a] = true
	s.note(n, a, n.offers[a].guard)
	for _, t := range n.offers[a].turns {
		s.goBack(&n.checkpoint)
		s.take(t)
		s.note(n, a, s.effects.touched)
		future := s.visit()
		for i, uses := range &s.footprints.values[future] {
			n.future[i] |= uses
		}
	}
	s.try(n, n.offers[a].awaits)
}

func (s *search) note(n *node, a agent, accesses []access) {
	for _, access := range accesses {
		u := s.nameUse(use{access, a})
		n.now = append(n.now, u)
		n.future.add(u)
	}
}

// rival returns an agent that was not tried, and can come to conflict with one that was.
func (s *search) rival(n *node) agent {
	for _, u := range n.now {
		for i, uses := range &s.conflicts[u] {
			for uses &= n.future[i]; uses != 0; uses &= uses - 1 {
				if a := s.uses.values[64*i+bits.TrailingZeros64(uses)].agent; !n.tried[a] {
					return a
				}
			}
		}
	}
	return noAgent
}

func (s *search) nameUse(u use) name {
	n := s.uses.name(u)
	if int(n) < len(s.conflicts) {
		return n
	} else if int(n) == 64*len(footprint{}) {
		s.Fail(errors.New("explore: the play touches too many words for All"))
	}
	s.conflicts = append(s.conflicts, footprint{})
	for i, other := range s.uses.values {
		// A process sees its own posts whether they have drained or not.
		if u.conflicts(other.access) && (u.agent/2 != other.agent/2 || u.space == clock) {
			s.conflicts[n].add(name(i))
			s.conflicts[i].add(n)
		}
	}
	return n
}
