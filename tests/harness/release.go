package harness

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// A Release is a commit whose programs and files must keep working.
type Release struct {
	Commit string
	Format int // the format version of the files that it creates, and the highest that it opens

	build func() (string, error)
}

//go:embed releases.txt
var releaseList string

var releases = parseReleases(releaseList)

func parseReleases(list string) (all []Release) {
	for line := range strings.Lines(list) {
		if strings.HasPrefix(line, "#") || strings.TrimSpace(line) == "" {
			continue
		}
		var r Release
		if _, err := fmt.Sscan(line, &r.Commit, &r.Format); err != nil {
			panic(fmt.Sprintf("releases.txt: %q is not a commit and a format version: %v", line, err))
		}
		r.build = sync.OnceValues(func() (string, error) { return buildCommit(r.Commit) })
		all = append(all, r)
	}
	return all
}

// Releases lists every release, oldest first.
func Releases() []Release { return slices.Clone(releases) }

// EachRelease runs test for every release, as parallel subtests.
func EachRelease(t *testing.T, test func(*testing.T, Release)) {
	for _, r := range releases {
		t.Run(r.Commit, func(t *testing.T) {
			t.Parallel()
			test(t, r)
		})
	}
}

// ReleaseOfFormat returns the oldest release that creates files of a format version.
func ReleaseOfFormat(version int) Release {
	return releases[slices.IndexFunc(releases, func(r Release) bool { return r.Format == version })]
}

// Binary returns the path of the release's ctssnode, which is built at the first call.
// It skips the test in a copy of the source that lacks the commit, and under -short.
func (r Release) Binary(t testing.TB) string {
	t.Helper()
	needFolder(t)
	SkipIfShort(t)
	path, err := r.build()
	if err == errNoHistory {
		t.Skipf("release %s: %v", r.Commit, err)
	} else if err != nil {
		t.Fatal(err)
	}
	return path
}

// Start starts the release's ctssnode.
func (r Release) Start(t testing.TB, args ...string) *Process {
	t.Helper()
	return StartCmd(t, exec.Command(r.Binary(t), args...))
}

var errNoHistory = errors.New("it is not in this copy's git history")

func buildCommit(commit string) (string, error) {
	archive := exec.Command("git", "archive", commit)
	archive.Dir = moduleRoot()
	tarball, err := archive.Output()
	if err != nil {
		return "", errNoHistory
	}
	// With -trimpath the build cache serves it, although the folder is new each time.
	cmd := exec.Command("sh", "-c", `mkdir -p "$0/src" && cd "$0/src" && tar -x && `+
		"go build -trimpath -buildvcs=false -o ../ctssnode ./cmd/ctssnode", commit)
	cmd.Dir, cmd.Stdin = folder, bytes.NewReader(tarball)
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return filepath.Join(folder, commit, "ctssnode"), nil
}
