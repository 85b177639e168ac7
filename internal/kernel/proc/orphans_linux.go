package proc

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// A Birth places a process in the order in which processes began.
type Birth struct {
	tick uint64
	pid  int
}

// BirthOf returns the zero Birth for a process that it cannot find.
func BirthOf(pid int) Birth {
	const startTime = 19 // counted from the state
	line, _ := Read("/proc/" + strconv.Itoa(pid) + "/stat")
	fields := strings.Fields(line[strings.LastIndexByte(line, ')')+1:])
	if len(fields) <= startTime || !ownNamespace() {
		return Birth{}
	}
	tick, _ := strconv.ParseUint(fields[startTime], 10, 64)
	return Birth{tick, pid}
}

func (b Birth) after(other Birth) bool {
	return b.tick > other.tick || b.tick == other.tick && b.pid > other.pid
}

// LineageAge returns how long ago the furthest ancestor in view began, or 0.
func LineageAge() time.Duration {
	const tick = 10 * time.Millisecond // USER_HZ
	lineage := Lineage()
	born := BirthOf(lineage[len(lineage)-1])
	var now unix.Timespec
	if born == (Birth{}) || unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) != nil {
		return 0
	}
	return time.Duration(now.Nano()) - time.Duration(born.tick+1)*tick // it was rounded down
}

// HasOrphans reports whether a child of this process, which has ended, seems to have
// left others running. They would be younger, in its process group or this one's,
// and adopted by a process outside that group.
func HasOrphans(child Birth) bool {
	own := unix.Getpgrp()
	return child != Birth{} && slices.ContainsFunc(all(), func(pid int) bool {
		group, err := unix.Getpgid(pid)
		if err != nil || group != own && group != child.pid || !Running(pid) || !BirthOf(pid).after(child) {
			return false
		}
		_, parent := stat(pid)
		parentsGroup, _ := unix.Getpgid(parent)
		return parentsGroup != group || parent == 1
	})
}
