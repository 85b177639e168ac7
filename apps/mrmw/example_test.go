//go:build linux

package mrmw_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"example.com/ctssnode/apps/mrmw"
)

// Each handle stands for a process.
func Example() {
	folder, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "leader")

	follower, err := mrmw.Open(path)
	if err != nil {
		log.Fatal(err)
	}
	defer follower.Close()
	_, err = follower.Read(nil)
	fmt.Println(err)

	go func() {
		leader, err := mrmw.Open(path)
		if err != nil {
			log.Fatal(err)
		}
		defer leader.Close()
		if err := leader.Write([]byte("localhost:7000")); err != nil {
			log.Fatal(err)
		}
	}()

	address, err := follower.Wait(context.Background(), nil)
	fmt.Println(string(address), err)
	// Output:
	// register was never written
	// localhost:7000 <nil>
}

func ExampleRegister_Update() {
	folder, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(folder)

	r, err := mrmw.Open(filepath.Join(folder, "guests"), mrmw.WithAlgorithm(mrmw.Consensus))
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	for _, guest := range []string{"a", "b"} {
		list, err := r.Update(context.Background(), func(old []byte) ([]byte, error) {
			return fmt.Appendf(old, "[%s]", guest), nil
		})
		fmt.Println(string(list), err)
	}
	// Output:
	// [a] <nil>
	// [a][b] <nil>
}

func ExampleJSON() {
	folder, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(folder)
	ctx := context.Background()

	type Settings struct {
		Workers int
		Debug   bool
	}
	settings := mrmw.NewJSON[Settings](filepath.Join(folder, "settings"))
	if err := settings.Store(ctx, Settings{Workers: 4}); err != nil {
		log.Fatal(err)
	}
	if _, err := settings.Update(ctx, func(s *Settings) error {
		s.Debug = true
		return nil
	}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(settings.Load(ctx))
	// Output: {4 true} <nil>
}

// The loop would usually last as long as the service that it configures.
func ExampleWatch() {
	folder, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "config")

	go func() {
		w, err := mrmw.Open(path)
		if err != nil {
			log.Fatal(err)
		}
		defer w.Close()
		if err := w.Write([]byte("verbose=1")); err != nil {
			log.Fatal(err)
		}
	}()

	for config, err := range mrmw.Watch(context.Background(), path) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(string(config))
		if string(config) == "verbose=1" {
			break
		}
	}
	// Output: verbose=1
}

// The writer stands for a privileged process, and the reader for anyone.
func ExampleOpenReader() {
	folder, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "config")

	writer, err := mrmw.Open(path, mrmw.WithMode(0o644))
	if err != nil {
		log.Fatal(err)
	}
	defer writer.Close()
	if err := writer.Write([]byte("verbose=1")); err != nil {
		log.Fatal(err)
	}

	reader, err := mrmw.OpenReader(path)
	if err != nil {
		log.Fatal(err)
	}
	defer reader.Close()
	value, err := reader.Read(nil)
	fmt.Println(string(value), err)
	// Output: verbose=1 <nil>
}
