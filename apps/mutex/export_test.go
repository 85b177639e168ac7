package mutex

import (
	"testing"
	"time"
)

var CloseSpares = closeSpares

// KeepSpares makes spares last until the test ends.
func KeepSpares(t *testing.T) {
	closeSpares()
	usual := spareLife
	spareLife = time.Hour
	t.Cleanup(func() {
		closeSpares()
		spareLife = usual
	})
}
