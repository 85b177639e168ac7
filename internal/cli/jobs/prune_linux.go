package jobs

import (
	"os"
	"time"
)

// A record is removed once its job has been over for keptFor, unless it is among the
// newest alwaysKept.
const (
	keptFor    = 30 * 24 * time.Hour
	alwaysKept = 1000
)

// pruneHourly keeps the reading of the whole folder from adding to the cost of each job.
func (f folder) pruneHourly() {
	lastTime := string(f) + "/pruned"
	if info, err := os.Stat(lastTime); err == nil && time.Since(info.ModTime()).Abs() < time.Hour {
		return
	}
	if os.WriteFile(lastTime, nil, 0o600) == nil { // truncating sets the time
		f.prune(alwaysKept)
	}
}

// prune leaves what it cannot read or remove for the next time.
func (f folder) prune(kept int) {
	stems, _ := f.stems()
	for _, stem := range stems[:max(len(stems)-kept, 0)] {
		if info, err := os.Stat(stem + recordSuffix); err != nil || time.Since(info.ModTime()) < keptFor {
			continue
		}
		switch r, err := read(stem, false); {
		case err != nil || r.alive:
		case r.State == StateLost && !r.knownLost: // no one knows since when, so count from now
			_ = r.note(foundLost)
		default:
			remove(stem, r.Pid)
		}
	}
}
