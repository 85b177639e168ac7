// Package harness lets tests run the real ctssnode binary.
package harness

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"
)

// Patience bounds every wait. It is reached only when a test fails.
const Patience = 60 * time.Second

var folder string // holds the binary

// Main is the TestMain of a package that uses [Binary]. It removes the binary
// after the tests.
func Main(m *testing.M) {
	var err error
	if folder, err = os.MkdirTemp("", "ctssnode-test-"); err == nil {
		defer os.RemoveAll(folder)
		err = os.Chmod(folder, 0o755) // some tests run it as another user
	}
	if err == nil {
		err = os.Setenv("XDG_STATE_HOME", filepath.Join(folder, "state")) // for the records of background jobs
	}
	if err != nil {
		panic(err)
	}
	m.Run()
}

// moduleRoot returns "" in a build without paths.
func moduleRoot() string {
	if _, source, _, _ := runtime.Caller(0); filepath.IsAbs(source) {
		return filepath.Join(source, "..", "..", "..")
	}
	return ""
}

var build = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("CTSS_TEST_BINARY"); path != "" {
		return path, nil
	}
	dependOnSource()
	path := filepath.Join(folder, "ctssnode")
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", path, "example.com/ctssnode/cmd/ctssnode")
	cmd.Dir = moduleRoot() // a test may have left the module's folders
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return path, nil
})

// dependOnSource lists the module's folders. go test notes that, and so does not
// repeat a cached result after a change to code that only the binary has.
func dependOnSource() {
	_ = filepath.WalkDir(moduleRoot(), func(_ string, entry fs.DirEntry, err error) error { // the build reports errors
		if err == nil && entry.Name() == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		return nil
	})
}

// Binary returns the path of ctssnode, which is built at the first call unless
// CTSS_TEST_BINARY names one. It skips the test on other systems than Linux.
func Binary(t testing.TB) string {
	t.Helper()
	needFolder(t)
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func needFolder(t testing.TB) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("ctssnode runs on Linux only")
	}
	if folder == "" {
		t.Fatal("the package's TestMain must call harness.Main")
	}
}

// Need skips the test unless every tool is installed.
func Need(t testing.TB, tools ...string) {
	t.Helper()
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("%s is not installed", tool)
		}
	}
}

// Long reports whether CTSS_LONG=1 asks for the long form of the tests.
func Long() bool { return os.Getenv("CTSS_LONG") == "1" }

// Size chooses how much a test does: under -short, as a rule, or with CTSS_LONG=1.
func Size(short, usual, long int) int {
	switch {
	case Long():
		return long
	case testing.Short():
		return short
	}
	return usual
}

// SkipIfShort leaves a slow test out of the quick tests.
func SkipIfShort(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("too slow for -short")
	}
}

// Eventually waits until the condition holds, and fails the test if it never does.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := 200 * time.Microsecond; !holds(); pause = min(2*pause, 20*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(pause)
	}
}
