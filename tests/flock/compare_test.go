//go:build linux

package flock_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"example.com/ctssnode/tests/harness"
)

// Each line is a script. In it, flock is the one under test and $REAL is always
// the installed one.
const alike = `
flock
flock -n
flock -?
flock -Z f true
flock -nZ f true
flock --bogus=1 f true
flock --n f true
flock --no f true
flock --c f true
flock --v
flock -w
flock --wait
flock --time
flock --sh=1 f true
flock -c true f
flock --command true f
flock -Fo f true
flock f
flock ''
flock 99
flock 3
flock 4
flock -- -1
flock 99999999999
flock f -c
flock f -c true more
flock f --command a b
for w in x '' '1 ' 1s 1_0 1,5 1e99999; do flock -w "$w" f true; echo $?; done
for w in -1 1e30 inf nan; do flock -w "$w" f true; echo $?; done; ls
for w in 0 -0 .5 5. 1e3 +2 ' 1' 0x1 0x.8p1 1e18 .000001 -0.0000001; do flock -w "$w" f true; echo $?; done
for e in 256 -1 x '' 0x3 99999999999 ' +3' 007; do flock -E "$e" f true; echo $?; done
flock f echo a 'b  c' -n --help
flock -- f echo ended
flock -- -n echo dash; ls
flock - echo dash; ls
flock 9 echo a file; ls
flock f -- true
flock f -c 'echo $0; exit 7'
flock f --command 'echo long'
SHELL= flock f -c 'echo $0'
SHELL=/bin/echo flock f -c script
SHELL=/missing flock f -c true
flock f sh -c 'kill -KILL $$'
flock f sh -c 'kill -TERM $$'
flock f missing-command
flock -F f missing-command
flock f ''
flock f /
touch x; flock f ./x
echo 'echo no first line $1' >x; chmod +x x; flock f ./x arg; PATH=.:$PATH flock -F f x arg
echo input | flock f cat
FOO=bar flock f env | grep -E '^(FOO|CTSS_ABANDONED|CTSS_PERMIT)='
flock '' true
flock missing/f true
flock /proc/missing true
touch f; flock f/ true
ln -s loop loop; flock loop true
ln -s target link; flock link true; ls
umask 027; flock f true; stat -c '%a %s' f
echo data >f; touch -d 2001-01-01 f; flock f true; cat f; stat -c %y f
echo data >f; chmod 400 f; flock f cat f
flock /dev/null echo device
flock . $REAL -n . true
flock -s . $REAL -sn . echo folder
flock f $REAL -n f true
flock f $REAL -sn f true
flock -s f $REAL -n f true
flock -s f $REAL -sn f true
flock -s -x f $REAL -sn f true
flock -x -s f $REAL -sn f true
flock -se f $REAL -sn f true
flock -u f $REAL -n f echo unlocked
flock -o f $REAL -n f true
flock -F f $REAL -n f true
for n in -n --nb --non --nonblock --nonblocking -w0 '-w 0' --timeout=0 '--wait 0.0'; do $REAL f flock $n f true; echo $?; done
for e in -nE9 '-nE 0' '-n --conflict-exit-code=255' '-n --conf 3' '-w.01 -E42'; do $REAL f flock $e f echo ran; echo $?; done
$REAL f flock -n -w 600 f true
$REAL f flock -w 600 -w .01 f true
$REAL f flock -sw.01 f true
$REAL -s f flock -sn f echo shared
$REAL -s f flock -s f echo shared
$REAL -s f flock -n f true
$REAL f flock --verbose -n f true
$REAL f flock --verb -w .01 f true
$REAL f flock --verbose -w 0 f true
flock --verbose f echo hello
flock --verbose f -c 'exit 3'
flock --verbose f missing-command
flock --verbose 9 9>f
flock f sh -c 'readlink /proc/$$/fd/3 | sed s,.*/,,'
flock -o f sh -c 'ls /proc/$$/fd'
flock f sh -c 'ls /proc/$$/fd' 3>a 4>b 7>c
flock f sh -c 'flock -u 3; $REAL -n f echo released'
flock -F f sh -c "test \$PPID = $$ && echo replaced"; true
flock f sh -c "test \$PPID = $$ || echo forked"; true
flock f sh -c 'kill -TERM $PPID; while kill -0 $PPID; do sleep .01; done 2>&-; $REAL -n f true; echo $?'
flock f sh -c 'kill -USR1 $PPID'
trap '' HUP INT; flock f sh -c 'kill -HUP $$; kill -INT $$; echo ignored'
ulimit -Sn 500; flock f sh -c 'ulimit -Sn'
exec 9>f; flock 9; $REAL -n f true; echo $?; flock -u 9; $REAL -n f true
exec 9>f; flock -s 9; $REAL -sn f echo shared; flock -x 9; $REAL -sn f true
exec 9>f; flock 9; flock -n 9; echo $?; flock -sn 9; $REAL -sn f echo converted
exec 8>f 9>f; $REAL -s 8; flock -s 9; flock -n 9; echo $?; $REAL -u 8; $REAL -n f echo dropped
exec 8>f 9>f; $REAL 8; flock -w .01 9; echo $?; $REAL -u 8; $REAL -n f echo free
touch f; exec 9<f; flock -Fn ' 9'; $REAL -n f true
exec 9<.; flock -o 9; $REAL -n . true
touch f; (flock 0 && $REAL -n f true) <f
(flock -n 9 || exit 5; $REAL -n f true; echo $?) 9>f; $REAL -n f echo after
printf '#!/bin/sh\n[ "$L" ] || exec env L=1 flock -en "$0" "$0" "$@"\n$REAL -n "$0" true; echo $? $1\n' >s; chmod +x s; ./s arg
`

var took = regexp.MustCompile(`took \d+\.\d{6} seconds`)

// outcome runs a script in a new folder, with ours or the installed one as flock.
func (s *scene) outcome(script, real string, ours bool) harness.Result {
	cmd := s.command("sh", "-c", script)
	cmd.Dir, cmd.Env = s.TempDir(), append(cmd.Env[:len(cmd.Env):len(cmd.Env)], "REAL="+real)
	if !ours {
		cmd.Env = append(cmd.Env, "PATH="+os.Getenv("PATH"))
	}
	result := harness.StartCmd(s, cmd).Finish()
	result.Stdout = took.ReplaceAllString(result.Stdout, "took some seconds")
	return result
}

func TestSameAsInstalledFlock(t *testing.T) {
	harness.SkipIfShort(t)
	real, version := installed(t)
	s := newScene(t)
	if ours, theirs := s.outcome("flock -V", real, true), s.outcome("flock -V", real, false); ours == theirs {
		t.Fatalf("both sides run the same program: %+v", ours)
	}
	for script := range strings.Lines(strings.TrimSpace(alike)) {
		ours, theirs := s.outcome(script, real, true), s.outcome(script, real, false)
		if version >= "2.42" && ours.Stderr != "" && theirs.Stderr != "" {
			theirs.Stderr = ours.Stderr // later releases may reword their messages
		}
		if ours != theirs {
			t.Errorf("%s\n  ours:   %#v\n  theirs: %#v", strings.TrimSpace(script), ours, theirs)
		}
	}
}

// The installed flock may be too old for these, or differs as docs/flock.md says.
func TestStatedBehaviour(t *testing.T) {
	const tryHelp = "Try 'flock --help' for more information.\n"
	s := newScene(t)
	for _, c := range []struct {
		script         string
		status         int
		stdout, stderr string
	}{
		{"flock --fcntl f flock --fcntl -n f true", 1, "", ""},
		{"flock --fcntl f flock --fcntl -sw .01 -E 4 f true", 4, "", ""},
		{"flock --fcntl -s f flock --fc -sn f true", 0, "", ""},
		{"flock --fcntl f flock -n f flock -n f true", 1, "", ""},
		{"flock --fcntl f flock -n f true", 0, "", ""},
		{"flock f flock --fcntl -n f true", 0, "", ""},
		{"flock --length 10 f flock --start 10 -n f true", 0, "", ""},
		{"flock --length 10 f flock --start 9 -n f true", 1, "", ""},
		{"flock --start 1K --length 0x10 f sh -c 'grep -o \"OFDLCK.*WRITE\\|[0-9]* [0-9]*$\" /proc/$$/fdinfo/3 | tail -n 2'",
			0, "OFDLCK ADVISORY  WRITE\n1024 1039\n", ""},
		{"exec 9>f; flock --fcntl 9; flock -u --start 5 9; flock -n --start 5 f echo free; flock -n --fcntl f true",
			1, "free\n", ""},
		{"exec 8>f 9>f; flock --fcntl 8; flock --fcntl -w .01 9; flock --fcntl -u 8; flock --fcntl -n f true", 0, "", ""},
		{"echo data >f; flock --fcntl f cat f", 0, "data\n", ""},
		{"flock --fcntl -s . true", 0, "", ""},
		{"flock --fcntl . true", 65, "", "flock: .: Bad file descriptor\n"},
		{"touch f; flock --fcntl 9 9<f", 65, "", "flock: 9: Bad file descriptor\n"},
		{"flock --start 7E --length 7E f true", 65, "", "flock: f: Value too large for defined data type\n"},
		{"flock --start -5 f true", 64, "", "flock: invalid as start offset: '-5': Invalid argument\n"},
		{"flock --length 8E f true", 64, "", "flock: invalid as length of lock range: '8E': Numerical result out of range\n"},
		{"flock --s f true", 64, "", "flock: option '--s' is ambiguous; possibilities: '--shared' '--start'\n" + tryHelp},
		{"flock --verbose -F f echo hello", 0, "flock: getting lock took some seconds\nflock: executing echo\nhello\n", ""},
		{`flock "$(printf 'a\033/b')" true`, 66, "", `flock: cannot open lock file a\x1b/b: No such file or directory` + "\n"},
		{"flock --fd 9 flock -n -E 7 f true 9>f", 7, "", ""},
		{"flock --fd=9 -s -c 'flock -sn f echo shared; exit 3' 9>f", 3, "shared\n", ""},
		{"flock --command 'echo long' --fd 9 9>f; flock -n f echo free", 0, "long\nfree\n", ""},
		{"exec 9>f; flock --fd 9 true; flock -n f true; echo $?; flock -u --fd 9; flock -n f true", 0, "1\n", ""},
		{"flock f flock -n -E 5 --fd 9 echo entered 9>f", 5, "", ""},
		{"flock --fd 9 -o sh -c 'test -e /proc/$$/fd/9; echo $?; flock -n f true' 9>f", 1, "1\n", ""},
		{"echo data >f; flock --fd 0 -o sh -c 'cat; flock -n f true' <f", 1, "", ""},
		{"flock --fd 9 -F flock --fcntl -n f echo ran 9>f", 0, "ran\n", ""},
		{"flock --fd 9 echo entered", 65, "", "flock: 9: Bad file descriptor\n"},
		{"flock --fd x true", 64, "", "flock: bad file descriptor: 'x'\n"},
		{"flock --fd 9 -c echo more 9>f", 64, "", "flock: -c requires exactly one command argument\n"},
		{"flock --f f flock --fcntl -n f true", 1, "", ""},
		{"flock -V | cut -d ' ' -f 1-3", 0, "flock from ctssnode\n", ""},
		{"flock -h | grep -c -e --conflict-exit-code", 0, "1\n", ""},
	} {
		want := harness.Result{Status: c.status, Stdout: c.stdout, Stderr: c.stderr}
		if got := s.outcome(c.script, "", true); got != want {
			t.Errorf("%s\n  got:  %#v\n  want: %#v", c.script, got, want)
		}
	}
}
