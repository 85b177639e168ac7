//go:build linux

package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/ctssnode/layout"
	"example.com/ctssnode/tests/harness"
)

// Each line is a script, in which c is the binary under test.
const releasedLines = `
c
c ''
c h
c -v
c -- lock f echo ran
c help help
c --version --bogus >out; echo $?; cut -d' ' -f1,2 out
c -V lock f echo ran | cut -d' ' -f1,2
c --version >/dev/full
for a in 'help lock -z' '-h get' 'lock -nhz' 'lock --he -w x' 'lock -w x -h' 'lock -z -h' 'get a b --help' 'lock --help=1'; do c $a >out; echo $?; done
c flock -V -z >out; echo $?; c flock -w x -V; echo $?; c flock -V=1 >out
c flock; c flock --
c lock help echo help h -h --help --version -- --generate-bash-completion
c lock h -- echo -- a; c lock -- -n echo dash; c lock - echo dash; ls
c lock f -- -- echo
c lock -n -- f -- echo twice
c lock f -c 'echo $0 $#' ; c lock f --command 'exit 7'
c lock f --comm true
c lock f sh -c 'kill -TERM $$'
c lock f sh -c 'exit 255'
c lock -nE9 f echo free; c lock f c lock -nE9 f true
c lock f c lock -E 3 --conflict-exit-code=4 -E5 --nb --nonblocking -n f true
c lock f c lock -w 600 --wait=600 --timeout .01 f true 2>/dev/null # whether it has time to name its ancestor varies
c lock f c lock -n -w 600 f true
c lock -w=1 f true
c lock -timeout 1 f true
c lock --w 1 f true
c lock --n=true f true
c lock -E 010 -n f c lock -E 010 -n f true
for a in -s -xs '-x --shared' -se '-s -x -s' '--shared --exclusive'; do c lock -s f c lock -n $a f true; echo $?; done
c lock --limit 3 --weight 2 f sh -c 'echo $CTSS_PERMIT; c lock -n --weight=2 f true'
c lock --mode=640 --sl 3 --al counter --an f true; stat -c %a f; c status --j f | grep -oE '"(slots|algorithm)":[^,}]*'
c set help h; c get help; c set h --help; c get h; c set h -- --; c get h; c set h --; c get h
c set f -n; c get f --any; c get --any -- f; c set f ''; c get f
echo input | c set --sy --ma=1k f; c get f
c set -- -f v; c get -- -f; c get -f
c set f v; c watch f --js | head -n1
c init f --kind register --max-value '1 K' --k=register; c get f
c init --kind lock f -- g
c init --kind= f
printf 'label a\nscan\n' | c node f --slots=2 --algorithm dolev-shavit
c stress --kind lock --algorithm li-vitanyi
c stress --dir= --html= --kind ctss --du 0 --pr=2 --se 1 --j >out; echo $?; wc -l <out
`

// These use what only the releases that know format version 2 have.
const linesSinceVersion2 = `c lock --permits a,b,c --weight 2 f sh -c 'echo $CTSS_PERMIT; c lock --permits a,b,c f printenv CTSS_PERMIT'
c lock --abandon-on-failure --sync f false; c lock f printenv CTSS_ABANDONED
exec 9<>f; c lock --fd 9; c lock -n f true 9>&-; echo $?; c unlock --fd 9 --abandon; c lock --fd 9 --json; c unlock --fd 9
c lock --background f true >out; tr -d 0-9 <out; c lock f echo after
exec 9>f; c flock --fd 9 -n; echo $?; c flock -n f -c 'echo in'; echo $?
c add f 5; c add f -7; c get f; c add f x
c propose f one; c propose f two; echo $?; c get f
c add f 1; c set --if 2 f 3; echo $?; c set --if 1 f 3; echo $?; c get f
`

// runAs runs a script in a new folder, with c as a name for the binary.
func runAs(t *testing.T, binary, script string) harness.Result {
	bin := t.TempDir()
	if err := os.Symlink(binary, filepath.Join(bin, "c")); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("sh", "-c", script)
	cmd.Dir = t.TempDir()
	cmd.Env = append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"), "SHELL=/bin/sh")
	return harness.StartCmd(t, cmd).Finish()
}

func TestCommandLinesMeanWhatTheyDidInEachRelease(t *testing.T) {
	t.Parallel()
	harness.EachRelease(t, compareCommandLines)
}

func compareCommandLines(t *testing.T, release harness.Release) {
	lines := releasedLines
	if release.Format >= layout.Version2 {
		lines += linesSinceVersion2
	}
	for script := range strings.Lines(strings.TrimSpace(lines)) {
		want, got := runAs(t, release.Binary(t), script), runAs(t, harness.Binary(t), script)
		if got.Status != want.Status || got.Stdout != want.Stdout || (got.Stderr == "") != (want.Stderr == "") {
			t.Errorf("%sgot  %+v\nwant %+v", script, got, want)
		}
	}
}

var (
	commandRow  = regexp.MustCompile(`(?m)^  ([a-z]+)  `)
	optionRow   = regexp.MustCompile(`(?m)^  (?:-., |    )(--[a-z-]+)( [A-Z])?`)
	optionNamed = regexp.MustCompile(`option '?(--[a-z-]+)'? (needs|takes|requires|doesn't)`)
)

// If an option's shortest abbreviation still means it, so do the longer ones.
func TestAbbreviationsMeanWhatTheyDidInEachRelease(t *testing.T) {
	t.Parallel()
	harness.EachRelease(t, compareAbbreviations)
}

func compareAbbreviations(t *testing.T, release harness.Release) {
	run := func(binary string, args ...string) harness.Result {
		return harness.StartCmd(t, exec.Command(binary, args...)).Finish()
	}
	tried := 0
	for _, command := range commandRow.FindAllStringSubmatch(run(release.Binary(t), "--help").Stdout, -1) {
		help := run(release.Binary(t), command[1], "--help").Stdout
		if command[1] == "lock" || command[1] == "flock" { // names that the help leaves out
			help += "      --nb\n      --nonblocking\n      --wait SECS\n"
		}
		for _, row := range optionRow.FindAllStringSubmatch(help, -1) {
			name, takesValue := row[1], row[2] != ""
			// meaning misuses the option, so that the complaint names it in full.
			meaning := func(binary, spelling string) string {
				if !takesValue {
					spelling += "=x"
				}
				return optionNamed.FindString(run(binary, command[1], spelling).Stderr)
			}
			shortest := name[:3]
			for shortest != name && meaning(release.Binary(t), shortest) == "" {
				shortest = name[:len(shortest)+1]
			}
			for _, spelling := range []string{shortest, name} {
				want, got := meaning(release.Binary(t), spelling), meaning(harness.Binary(t), spelling)
				if tried++; got != want || want == "" {
					t.Errorf("%s %s: got %q, want %q", command[1], spelling, got, want)
				}
			}
		}
	}
	if tried < 100 {
		t.Errorf("found only %d spellings in the release's help", tried)
	}
}
