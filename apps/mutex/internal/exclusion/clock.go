package exclusion

import (
	"time"

	"example.com/ctssnode/shm"
)

// A clock tells the time for observers. Reading the real one costs as much as the
// rest of an uncontended request, so in a tight loop it seldom does.
type clock struct {
	skip int // requests to go without the real clock
	last time.Duration
}

const tightLoop, requestsSkipped = 2 * time.Microsecond, 1023

// begin returns the time at which a request begins, or 0 for "unknown".
func (c *clock) begin() uint64 {
	if c.skip--; c.skip >= 0 {
		return 0
	}
	return c.pace()
}

// later is like begin for a later moment of the same request. However soon that
// comes, it is no sign of a tight loop.
func (c *clock) later() uint64 {
	if c.skip > 0 {
		return 0
	}
	return uint64(shm.Now())
}

// resume ends a tight loop.
func (c *clock) resume() { c.skip = 0 }

// pace reads the real clock, and notices a tight loop.
func (c *clock) pace() uint64 {
	now := shm.Now()
	if c.skip = 0; now-c.last < tightLoop {
		c.skip = requestsSkipped
	}
	c.last = now
	return uint64(now)
}
