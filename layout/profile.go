package layout

import (
	"os"
	"strings"

	"example.com/ctssnode/internal/kernel/proc"
	"example.com/ctssnode/shm"
)

// A slot's profile follows its cells. It is for display only.
const (
	profilePid       = 0
	profileNamespace = 1
	profileLength    = 2
	profileCommand   = 3
	profileWords     = 32

	maxCommand = (profileWords - profileCommand) * shm.WordSize
)

// A Participant describes the live owner of a slot, in its own words.
type Participant struct {
	Slot    int
	Pid     int
	Local   bool   // Pid belongs to the observer's pid namespace
	Outside bool   // Pid belongs to the machine's first pid namespace, and the observer does not
	Command string // arbitrary bytes, cut to 232
}

func (r *Region) profile(slot int) []shm.Word {
	return r.words[r.blockAt(slot)+int64(r.SlotWords):][:profileWords]
}

func (r *Region) introduce() {
	r.profile(r.self)[profileNamespace].Post(shm.PidNamespace())
	r.Describe(os.Getpid(), proc.OwnCommand())
}

// Describe sets the pid and command that observers see for the own slot.
func (r *Region) Describe(pid int, command string) {
	if len(command) > maxCommand {
		command = strings.ToValidUTF8(command[:maxCommand-len("...")], "") + "..."
	}
	r.profile(r.self)[profilePid].Post(uint64(pid))
	r.setCommand(r.self, command)
}

// setCommand leaves nothing of the last one, which may have had a secret in it.
func (r *Region) setCommand(slot int, command string) {
	var padded [maxCommand]byte
	copy(padded[:], command)
	profile := r.profile(slot)
	shm.CopyIn(profile[profileCommand:], padded[:])
	profile[profileLength].Post(uint64(len(command)))
}

// Participants lists the live owners of slots, lowest slot first.
func (r *Region) Participants() (all []Participant, err error) {
	defer shm.Catch(shm.Trap(), &err)
	for slot := range r.Used() {
		if alive, err := r.Alive(slot); err != nil {
			return nil, err
		} else if !alive {
			continue
		}
		profile := r.profile(slot)
		length := int(min(profile[profileLength].Load(), maxCommand))
		namespace := profile[profileNamespace].Load()
		all = append(all, Participant{
			Slot:    slot,
			Pid:     int(profile[profilePid].Load() % (1 << 31)),
			Local:   namespace == shm.PidNamespace(),
			Outside: namespace == proc.FirstNamespace && namespace != shm.PidNamespace(),
			Command: string(shm.LoadBytes(nil, profile[profileCommand:], length)),
		})
	}
	return all, nil
}
