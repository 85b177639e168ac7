package jobs

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.com/ctssnode/internal/cli/child"
)

// variable tells a copy of this process that it is the job, and holds its handover.
const variable = "CTSS_BACKGROUND"

// A handover is what [Launch] passes to the job's process.
type handover struct {
	ready         int   // a pipe, for a byte once the job has its place
	record, quota int   // or -1
	logged        []int // the descriptors whose output belongs in the log
	stem          string
}

// lean are settings of the Go runtime that make a waiting process small and still. It
// keeps no state for each processor, and does not wake every two minutes to collect garbage.
var lean = []struct{ name, value string }{{"GOMAXPROCS", "1"}, {"GOGC", "off"}, {"GOMEMLIMIT", "16MiB"}}

// environment returns that of the job's process. The caller's own settings are put
// aside for the command.
func (h handover) environment() []string {
	var numbers []string
	for _, fd := range slices.Concat([]int{h.ready, h.record, h.quota}, h.logged) {
		numbers = append(numbers, strconv.Itoa(fd))
	}
	env := []string{variable + "=" + strings.Join(numbers, ",") + ":" + h.stem}
	for _, setting := range lean { // the first of two entries counts
		env = append(env, setting.name+"="+setting.value)
		if callers, set := os.LookupEnv(setting.name); set {
			env = append(env, variable+"_"+setting.name+"="+callers)
		}
	}
	return append(env, os.Environ()...)
}

// takeHandover undoes [handover.environment]. It reports false if there is none.
func takeHandover() (h handover, found bool) {
	numbers, stem, _ := strings.Cut(os.Getenv(variable), ":")
	var all []int
	for number := range strings.SplitSeq(numbers, ",") {
		fd, _ := strconv.Atoi(number)
		all = append(all, fd)
	}
	if len(all) < 3 || all[0] <= unix.Stderr || !child.Inherited(all[0]) {
		return h, false
	}
	for _, fd := range all[:3] {
		unix.CloseOnExec(fd)
	}
	os.Unsetenv(variable)
	for _, setting := range lean {
		os.Unsetenv(setting.name)
		if callers, set := os.LookupEnv(variable + "_" + setting.name); set {
			os.Unsetenv(variable + "_" + setting.name)
			os.Setenv(setting.name, callers)
		}
	}
	return handover{all[0], all[1], all[2], all[3:], stem}, true
}
