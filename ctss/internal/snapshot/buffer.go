package snapshot

import "example.com/ctssnode/shm"

// These are for a user that lays out its buffers itself, in place of Stage and
// Value. It sets Sizes.Buffer.

// Draft returns n words to fill for the next Update. Others cannot see them yet.
func (s *Snapshot) Draft(n int) ([]shm.Word, error) { return s.lender.Draft(n) }

// Keep has the next Update leave the buffer as it is.
func (s *Snapshot) Keep() { s.lender.Keep() }

// Buffer returns the buffer that a slot had in the last scan. It stays as it is
// until the next Scan or Update.
func (s *Snapshot) Buffer(slot int) ([]shm.Word, error) {
	return s.lender.Words(slot, s.buffers[slot])
}

// Rescans counts the scans that had to collect. Between two scans after which it is the
// same, no other slot has updated. It is never 0 after a scan.
func (s *Snapshot) Rescans() uint64 { return s.rescans }

// Own returns the own component, or nil if the slot never updated.
func (s *Snapshot) Own() []uint64 { return s.components[s.copies.Self] }
