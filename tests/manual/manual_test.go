//go:build linux

// Package manual_test tries the man page with man, each completion in its shell, and
// the examples of the README and the recipes.
package manual_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/ctssnode/tests/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// A completion is what the user typed after "ctssnode", and what Tab adds to it.
type completion struct{ typed, added string }

// The working folder holds just the file zebra.lock.
var completions = []completion{
	{"lo", "ck"},
	{"--vers", "ion"},
	{"stress-", ""},
	{"lock --lim", "it"},
	{"lock --nonb", "lock"},
	{"lock --ki", ""},
	{"flock --fc", "ntl"},
	{"lock zeb", "ra.lock"},
	{"lock -n -w 5 --limit=2 zeb", "ra.lock"},
	{"lock -w zeb", ""},
	{"lock --algorithm dol", "ev-shavit"},
	{"init --kind=reg", "ister"},
	{"lock zebra.lock --lim", ""},
	{"lock -w 5 zebra.lock whoam", "i"},
	{"lock zebra.lock -- whoam", "i"},
	{"flock zebra.lock cat zeb", "ra.lock"},
	{"status zebra.lock --js", "on"},
	{"get zebra.lock zeb", ""},
	{"stress --html zeb", "ra.lock"},
	{"list zeb", "ra.lock"},
	{"stress zeb", ""},
}

func TestManual(t *testing.T) {
	harness.SkipIfShort(t)
	prefix := t.TempDir()
	generate := exec.Command("go", "run", "-tags", "manual", "example.com/ctssnode/cmd/ctssnode", prefix, "2001-02-03")
	if output, err := generate.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	share := filepath.Join(prefix, "share")
	t.Run("man", func(t *testing.T) { testManPage(t, share) })
	t.Run("bash", func(t *testing.T) {
		testOnTerminal(t, "bash --norc", "source '"+share+"/bash-completion/completions/ctssnode'")
	})
	t.Run("bash-completion", func(t *testing.T) {
		const library = "/usr/share/bash-completion/bash_completion"
		if _, err := os.Stat(library); err != nil {
			t.Skip("bash-completion is not installed")
		}
		testOnTerminal(t, "bash --norc", "XDG_DATA_HOME='"+share+"'; source "+library)
	})
	t.Run("zsh", func(t *testing.T) {
		testOnTerminal(t, "zsh -f", "fpath+=('"+share+"/zsh/site-functions'); autoload compinit; compinit -u -D")
	})
	t.Run("fish", func(t *testing.T) { testFish(t, share) })
}

// run runs a tool, which must not complain, in a home of its own.
func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	harness.Need(t, name)
	cmd := exec.Command(name, args...)
	cmd.Dir = t.TempDir()
	cmd.Env = []string{"HOME=" + t.TempDir(), "TERM=dumb", "LC_ALL=C.UTF-8", "MANWIDTH=200",
		"PATH=" + filepath.Dir(harness.Binary(t)) + ":" + os.Getenv("PATH")}
	if err := os.WriteFile(filepath.Join(cmd.Dir, "zebra.lock"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	result := harness.StartCmd(t, cmd).Finish()
	if result.Status != 0 || result.Stderr != "" {
		t.Fatalf("%s: %+v", name, result)
	}
	return result.Stdout
}

// Every option and example of every command's help must be there, as it is typed.
func testManPage(t *testing.T, share string) {
	page := run(t, "man", "--warnings=w", "-M", share+"/man", "ctssnode")
	if strings.Contains(page, "has been minimized") {
		t.Skip("man is a stub here")
	}
	commands := regexp.MustCompile(`(?m)^  ([a-z]+)  `).FindAllStringSubmatch(harness.Run(t, "--help").Stdout, -1)
	if len(commands) < 5 {
		t.Fatalf("the help lists only %v", commands)
	}
	facts := regexp.MustCompile(`(?m)--[a-z-]+|ctssnode [a-z]+ .*$`)
	for _, command := range commands {
		if !strings.Contains(page, "\n   "+command[1]+" - ") {
			t.Errorf("the page has no section on %s", command[1])
		}
		for _, fact := range facts.FindAllString(harness.Run(t, command[1], "--help").Stdout, -1) {
			if !strings.Contains(page, fact) {
				t.Errorf("the page lacks %q", fact)
			}
		}
	}
}

// typist is a zsh script that types its arguments into a shell on a terminal, a
// line at each prompt. There, ctssnode only records what it was called with.
const typist = `zmodload zsh/zpty
zpty shell env PS1=ready: $1
shift
for line in 'ctssnode() { echo "$*" >>~/typed; }' "$@" exit; do
	zpty -r -m shell screen '*ready:*'
	[[ $screen != *(not found|error|invalid)* ]] || print -u2 -r -- $screen
	zpty -w shell "$line"
done
while zpty -r shell screen; do :; done
cat ~/typed`

func testOnTerminal(t *testing.T, shell, setup string) {
	harness.Need(t, strings.Fields(shell)[0])
	args := []string{"-fc", typist, "typist", shell, setup}
	for _, c := range completions {
		args = append(args, "ctssnode "+c.typed+"\t")
	}
	compare(t, strings.Split(run(t, "zsh", args...), "\n"))
}

func testFish(t *testing.T, share string) {
	const script = `source $argv[1]
for typed in $argv[2..]
	set -l word (string split ' ' -- $typed)[-1]
	set -l offers (complete -C "ctssnode $typed" | string replace -r '\t.*' '' | string match -- "$word*")
	echo $typed(string replace -- $word '' $offers | string join '|' | string collect -a)
end`
	args := []string{"--no-config", "-c", script, "--", share + "/fish/vendor_completions.d/ctssnode.fish"}
	for _, c := range completions {
		args = append(args, c.typed)
	}
	compare(t, strings.Split(run(t, "fish", args...), "\n"))
}

func compare(t *testing.T, lines []string) {
	t.Helper()
	if len(lines) <= len(completions) {
		t.Fatalf("too few lines: %q", lines)
	}
	for i, c := range completions {
		if got := strings.TrimSuffix(lines[i], "="); got != c.typed+c.added {
			t.Errorf("%q became %q, want %q", c.typed, got, c.typed+c.added)
		}
	}
}
