package manual_test

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	code        = regexp.MustCompile("(?ms)^```.*?^```$")
	link        = regexp.MustCompile(`\]\(([^):\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// prose returns a page without its code blocks.
func prose(tree fs.FS, name string) string {
	text, _ := fs.ReadFile(tree, name) // a missing page has no headings
	return code.ReplaceAllString(string(text), "")
}

func hasAnchor(page, anchor string) bool {
	return slices.ContainsFunc(heading.FindAllStringSubmatch(page, -1), func(match []string) bool {
		return anchor == strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
	})
}

// brokenLinks lists the manual's links to files or headings that are not there.
func brokenLinks(tree fs.FS) (found []string) {
	for _, pattern := range []string{"*.md", "docs/*.md", "docs/*/*.md"} {
		pages, _ := fs.Glob(tree, pattern) // the patterns are well formed
		for _, page := range pages {
			for _, match := range link.FindAllStringSubmatch(prose(tree, page), -1) {
				file, anchor, _ := strings.Cut(match[1], "#")
				target := page
				if file != "" {
					target = path.Join(path.Dir(page), file)
				}
				if _, err := fs.Stat(tree, target); err != nil || anchor != "" && !hasAnchor(prose(tree, target), anchor) {
					found = append(found, fmt.Sprintf("%s: %s", page, match[1]))
				}
			}
		}
	}
	return found
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, broken := range brokenLinks(os.DirFS("../..")) {
		t.Errorf("broken link in %s", broken)
	}
}

func TestABrokenLinkIsFound(t *testing.T) {
	got := brokenLinks(fstest.MapFS{
		"README.md":   {Data: []byte("# Top\n[a](docs/a/b.md#a-dead-writer) [b](#top) [c](https://example.com) [d](gone.md)")},
		"docs/a/b.md": {Data: []byte("## A `dead` writer?\n```sh\n# comment\n```\n[e](../../README.md) [f](#comment)")},
	})
	if want := []string{"README.md: gone.md", "docs/a/b.md: #comment"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
