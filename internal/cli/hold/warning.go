package hold

import (
	"fmt"
	"os"
	"sync"

	"example.com/ctssnode/internal/cli/status"
	"example.com/ctssnode/internal/holdopt"
)

const notRecursive = "waiting for %s, which holds %s; the lock is not recursive, so this may never end; drop the inner lock"

// warner returns a function that gives one warning at most for each stage.
func (t Terms) warner() func(holdopt.Warning) {
	var told sync.Map
	return func(w holdopt.Warning) {
		if _, again := told.LoadOrStore(w.Stage, true); !again {
			t.Notice(t.warning(w))
		}
	}
}

// name returns what the user calls the lock's file.
func (t Terms) name() string {
	if t.Path == "" {
		name, _ := os.Readlink(t.file()) // a lock on a descriptor has made sure of /proc
		return name
	}
	return t.Path
}

// warning says which wait may never end, and the remedy.
func (t Terms) warning(w holdopt.Warning) string {
	name, who := t.name(), status.Ancestor(w.Pid)
	switch {
	case w.Stage == holdopt.Holding:
		return fmt.Sprintf("%s, which the command started, waits for flock(2) on %s, which this lock holds until the command ends; "+
			"if the command waits for it, drop that flock or use lock --no-flock", status.Process(w.Pid), name)
	case w.Stage == holdopt.InLine && w.Pid == 0:
		return fmt.Sprintf("waiting for a holder of %s that cannot be seen from here; "+
			"if that is an ancestor this may never end, so drop the inner lock", name)
	case w.Stage == holdopt.InLine:
		return fmt.Sprintf(notRecursive, who, name)
	case w.Stage == holdopt.BehindRemoved && w.Pid != 0:
		return fmt.Sprintf(notRecursive, who, "a removed file of the name "+name)
	case w.Stage == holdopt.BehindRemoved:
		return fmt.Sprintf("waiting for the holder of a removed file of the name %s, which cannot be seen from here; "+
			"if that is an ancestor this will never end, so drop the inner lock", name)
	case w.Pid != 0:
		return fmt.Sprintf("waiting for %s, which holds flock(2) on %s, so this may never end; "+
			"if that flock is held for this command, use lock --no-flock", who, name)
	}
	return fmt.Sprintf("waiting for flock(2) on %s, whose holder cannot be seen from here; "+
		"if an ancestor holds it for this command this will never end, so use lock --no-flock", name)
}
