package mutex

import (
	"example.com/ctssnode/apps/mutex/internal/exclusion"
	"example.com/ctssnode/layout"
)

// Labels is [example.com/ctssnode/ctss.Labels] for the lock at path. A request that
// meets no rival may enter without a new label.
func Labels(path string) ([]string, error) {
	return layout.Peek(path, layout.Lock, exclusion.Format, exclusion.Labels)
}
