package flock

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/ctssnode/internal/cli/getopt"
)

// Takes reports whether a command is flock(1), or this package's command, and sets out to
// take flock(2) on the file at path. It leaves out one that will wait for the flock and then
// become a program that may drop it.
func Takes(command []string, path string) bool {
	name, args := filepath.Base(command[0]), command[1:]
	if name == "ctssnode" && len(args) > 0 {
		name, args = args[0], args[1:]
	}
	if name != "flock" {
		return false
	}
	words, err := getopt.Syntax{OptionsFirst: true}.Rewrite(NewCall().Flags(nil), args)
	end := slices.Index(words, "--")
	if err != nil || end < 0 || len(words[end+1:]) < 2 { // a lone operand is a descriptor
		return false
	}
	given := func(names ...string) bool {
		return slices.ContainsFunc(words[:end], func(word string) bool {
			name, _, _ := strings.Cut(word[len("--"):], "=")
			return slices.Contains(names, name)
		})
	}
	return !given("unlock", "fcntl", "start", "length", "fd", "version") &&
		(!given("no-fork") || given("nonblocking", "timeout")) && sameFile(words[end+1], path)
}

// sameFile also knows a file that has yet to be created.
func sameFile(a, b string) bool {
	return identical(a, b) || filepath.Base(a) == filepath.Base(b) && identical(folderOf(a), folderOf(b))
}

func identical(a, b string) bool {
	one, errA := os.Stat(a)
	other, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(one, other)
}

// folderOf does not clean the path, in which ".." may follow a symbolic link.
func folderOf(path string) string {
	folder, _ := filepath.Split(path)
	return folder + "."
}
