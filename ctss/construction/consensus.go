package construction

import (
	"example.com/ctssnode/ctss/internal/consensus"
	"example.com/ctssnode/layout"
)

// The algorithm consensus uses the labels of gls, but is a register and no [System].
// These aliases let package mrmw reach it, since it lies in ctss/internal.
type (
	// A Consensus is one participant's end of a register that can compare and swap.
	Consensus = consensus.Register
	// A Change is a write or a compare-and-swap of a Consensus.
	Change = consensus.Change
)

// ConsensusShape returns the room that a Consensus needs. It has at most 64 slots.
func ConsensusShape(p layout.Params) layout.Shape { return consensus.Shape(p) }

// TakeConsensus takes that room from cells, and takes over the own slot.
func TakeConsensus(cells *layout.Cells) (*Consensus, error) { return consensus.Take(cells) }

// ObserveConsensus takes that room for a reader without a slot.
func ObserveConsensus(cells *layout.Cells) Observer { return consensus.Observe(cells) }

// ConsensusLabels is [Labels] for that room.
func ConsensusLabels(cells *layout.Cells) ([]string, error) { return consensus.Labels(cells) }
