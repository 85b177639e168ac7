package flock

import (
	"os"
	"strings"
	"testing"
)

func TestTakesKnowsAFlockOfTheSameFile(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, err := range []error{os.Mkdir("sub", 0o700), os.WriteFile("L", nil, 0o600), os.Symlink("L", "link"), os.Symlink("../L", "sub/L"), os.Mkdir("far", 0o700)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for command, want := range map[string]bool{
		"flock L job": true, "/usr/bin/flock -sn ./L -c job": true, "ctssnode flock -w 1 -E 9 -- link job": true,
		"flock --nb -F L job": true, "flock sub/L job": true, "flock -o sub/../L job": true,
		"flock -F L job": false, "flock -u L job": false, "flock --fcntl L job": false, "flock --fd 9 L job": false,
		"flock far/L job": false, "flock M L": false, "flock L": false, "flock -w L job": false, "flock -Z L job": false,
		"flock --help L job": false, "flock": false, "ctssnode": false, "ctssnode lock L job": false, "unflock L job": false,
	} {
		if got := Takes(strings.Fields(command), "L"); got != want {
			t.Errorf("%s: got %v", command, got)
		}
	}
	if !Takes([]string{"flock", "./new", "job"}, "new") {
		t.Error("a file that is missing was not recognized")
	}
}
