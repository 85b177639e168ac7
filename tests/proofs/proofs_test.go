// Package proofs_test keeps the Promela models tied to the code. scripts/prove searches them.
package proofs_test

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

var (
	link  = regexp.MustCompile(`\[([a-z]+(?:\.\w+){1,2})\]`)
	step  = regexp.MustCompile(`(?m)^\t(:: d_step|forAnySlot).*`)
	fault = regexp.MustCompile(`(?m)^#define (\w+)`)
)

func read(t *testing.T, tree fs.FS, name string) string {
	text, err := fs.ReadFile(tree, name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// functions returns those outside tests, as package.Function or package.Type.Method.
func functions(t *testing.T, tree fs.FS) map[string]bool {
	all := map[string]bool{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && (name == ".git" || name == "tests") {
			return fs.SkipDir
		}
		if err != nil || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, read(t, tree, name), parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for _, declaration := range file.Decls {
			if function, ok := declaration.(*ast.FuncDecl); ok {
				all[file.Name.Name+"."+receiver(function)+function.Name.Name] = true
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// receiver returns a method's type and a dot, or "".
func receiver(function *ast.FuncDecl) string {
	if function.Recv != nil {
		for node := range ast.Preorder(function.Recv.List[0].Type) {
			if name, ok := node.(*ast.Ident); ok {
				return name.Name + "."
			}
		}
	}
	return ""
}

// looseEnds lists the functions that are gone, the steps that name none, and the faults
// that no search plants. A comment serves all steps up to the next empty line.
func looseEnds(t *testing.T, tree fs.FS) (found []string) {
	declared, searches := functions(t, tree), read(t, tree, "tests/proofs/searches.txt")
	models, _ := fs.Glob(tree, "tests/proofs/*.pml") // the patterns are well formed
	headers, _ := fs.Glob(tree, "tests/proofs/*.h")
	for _, name := range slices.Concat(models, headers) {
		text := read(t, tree, name)
		for paragraph := range strings.SplitSeq(text, "\n\n") {
			var links [][]string
			for line := range strings.Lines(paragraph) {
				_, comment, _ := strings.Cut(line, "//")
				links = append(links, link.FindAllStringSubmatch(comment, -1)...)
			}
			if first := step.FindString(paragraph); first != "" && links == nil {
				found = append(found, fmt.Sprintf("%s: no function is named for %s", name, strings.TrimSpace(first)))
			}
			for _, match := range links {
				if !declared[match[1]] {
					found = append(found, fmt.Sprintf("%s: %s is gone", name, match[1]))
				}
			}
		}
		_, faults, _ := strings.Cut(text, "// Planted faults\n")
		faults, _, _ = strings.Cut(faults, "\n\n")
		for _, match := range fault.FindAllStringSubmatch(faults, -1) {
			row := fmt.Sprintf(`(?m)^\w+ +%s .*\b%s\b`, strings.TrimSuffix(path.Base(name), ".pml"), match[1])
			if !regexp.MustCompile(row).MatchString(searches) {
				found = append(found, fmt.Sprintf("%s: no search plants %s", name, match[1]))
			}
		}
	}
	return found
}

func TestModelsFollowTheCode(t *testing.T) {
	for _, end := range looseEnds(t, os.DirFS("../..")) {
		t.Errorf("%s; see docs/internals/proofs.md", end)
	}
}

func TestALooseEndIsFound(t *testing.T) {
	got := looseEnds(t, fstest.MapFS{
		"a/a.go":                    {Data: []byte("package a\nfunc F() {}\nfunc (*T[X]) m() {}")},
		"a/a_test.go":               {Data: []byte("package a\nfunc Moved() {}")},
		"tests/proofs/searches.txt": {Data: []byte("quick m N=2 Planted\nquick other Forgotten\n")},
		"tests/proofs/m.pml": {Data: []byte("// Planted faults\n#define Planted 1\n#define Forgotten 2\n\n#define LIMIT 2\n\n" +
			"\t// [a.F], [a.T.m] and [a.Moved]\n\t:: d_step { x }\n\n\t:: d_step { y[my.z] }\n")},
	})
	want := []string{
		"tests/proofs/m.pml: a.Moved is gone",
		"tests/proofs/m.pml: no function is named for :: d_step { y[my.z] }",
		"tests/proofs/m.pml: no search plants Forgotten",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
