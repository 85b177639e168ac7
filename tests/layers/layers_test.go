// Package layers_test keeps imports pointing down the table in docs/internals/architecture.md.
package layers_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const module = "example.com/ctssnode/"

// layers has the folders of each row, from the top.
type layers [][]string

var quoted = regexp.MustCompile("`([a-z/]+)`")

func readLayers(t *testing.T, tree fs.FS) (all layers) {
	page, err := fs.ReadFile(tree, "docs/internals/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(page), "## Packages\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for line := range strings.Lines(section) {
		if cells := strings.Split(line, "|"); strings.HasPrefix(line, "| `") {
			var folders []string
			for _, match := range quoted.FindAllStringSubmatch(cells[1], -1) {
				folders = append(folders, match[1])
			}
			all = append(all, folders)
		}
	}
	return all
}

// row returns the row that a package is in, or -1.
func (l layers) row(folder string) int {
	return slices.IndexFunc(l, func(row []string) bool {
		return slices.ContainsFunc(row, func(top string) bool { return strings.HasPrefix(folder+"/", top+"/") })
	})
}

func mayBeUnsafe(file string) bool {
	return path.Dir(file) == "shm" || strings.HasPrefix(file, "internal/kernel/")
}

// faults lists the wrong imports of all files, whatever their build tags, except
// tests and their helpers.
func faults(t *testing.T, tree fs.FS) (found []string) {
	l := readLayers(t, tree)
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "bench", "python", "tests", "testdata"}, entry.Name()):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(file.Imports, func(spec *ast.ImportSpec) bool { return spec.Path.Value == `"testing"` }) {
			return nil
		}
		own := l.row(path.Dir(name))
		if own < 0 {
			found = append(found, name+" is in no row")
		}
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module)
			if ours && l.row(imported) < own || imported == "unsafe" && !mayBeUnsafe(name) {
				found = append(found, fmt.Sprintf("%s imports %s", name, imported))
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func TestImportsPointDown(t *testing.T) {
	for _, fault := range faults(t, os.DirFS("../..")) {
		t.Errorf("%s; see the table in docs/internals/architecture.md", fault)
	}
}

func TestAWrongImportIsFound(t *testing.T) {
	importing := func(name string) *fstest.MapFile {
		return &fstest.MapFile{Data: fmt.Appendf(nil, "package p\nimport %q", name)}
	}
	got := faults(t, fstest.MapFS{
		"docs/internals/architecture.md": {Data: []byte("## Packages\n| `high` | `low` is below |\n| `low`, `shm`, `internal/kernel` | |\n")},
		"high/a/down.go":                 importing(module + "low/b"),
		"high/raw.go":                    importing("unsafe"),
		"internal/kernel/a/raw.go":       importing("unsafe"),
		"low/b/up.go":                    importing(module + "high/a"),
		"lower/stray.go":                 importing("os"),
		"shm/raw.go":                     importing("unsafe"),
	})
	want := []string{"high/raw.go imports unsafe", "low/b/up.go imports high/a", "lower/stray.go is in no row"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
