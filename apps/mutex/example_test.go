//go:build linux

package mutex_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"example.com/ctssnode/apps/mutex"
)

func ExampleDo() {
	folder, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(folder)

	err := mutex.Do(context.Background(), filepath.Join(folder, "build.lock"), func(h *mutex.Hold) error {
		if h.Abandoned() {
			fmt.Println("the last holder died: repair first")
		}
		fmt.Println("building")
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: building
}

func ExampleOpen() {
	folder, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(folder)

	m, err := mutex.Open(filepath.Join(folder, "build.lock"))
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if err := m.Lock(ctx); err != nil {
		log.Fatal(err)
	}
	defer m.Unlock()
	if m.Abandoned() {
		fmt.Println("the last holder died: repair first")
	}
	fmt.Println("building")
	// Output: building
}

// Each handle stands for a process that needs some of four GPUs.
func ExampleMutex_Permits() {
	folder, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(folder)

	for _, needed := range []int{1, 2, 2} {
		m, err := mutex.Open(filepath.Join(folder, "gpus.lock"), mutex.WithLimit(4))
		if err != nil {
			log.Fatal(err)
		}
		defer m.Close()
		if ok, err := m.TryLockWeighted(needed); !ok {
			fmt.Println("busy", err)
			continue
		}
		fmt.Println(m.Permits())
	}
	// Output:
	// [0] <nil>
	// [1 2] <nil>
	// busy <nil>
}
