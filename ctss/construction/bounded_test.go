//go:build linux && ctsshook

package construction_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"example.com/ctssnode/ctss/construction"
	"example.com/ctssnode/layout"
	"example.com/ctssnode/shm"
	"example.com/ctssnode/tests/harness"
)

// Over many operations, every store keeps its word in the stated range.
func TestTheBoundedOnesAreBounded(t *testing.T) {
	for _, name := range append(construction.Names(), "consensus") {
		t.Run(name, func(t *testing.T) {
			c := newCrowd(t, name)
			operations := harness.Size(20_000, 250_000, 1_000_000)
			if name == "counter" { // it stops once its labels have outgrown 16 bits
				operations = 1_000_000
			} else if name == "consensus" { // each update takes several attempts in this crowd
				operations = harness.Size(10_000, 50_000, 1_000_000)
			}
			c.run(operations)
			if name == "counter" {
				if !strings.HasPrefix(fmt.Sprint(c.err), "label is out of its range") {
					t.Fatalf("after %d operations: %v", c.operations, c.err)
				}
				return
			}
			if c.err != nil {
				t.Fatalf("operation %d: %v", c.operations, c.err)
			}
			for _, s := range c.families {
				if s.stores < 1000 {
					t.Errorf("%s had only %d stores", s.name, s.stores)
				}
			}
		})
	}
}

// A crowd overlaps operations by running one between two steps of another. That
// leaves out some schedules, but is much faster than the explorer.
type crowd struct {
	chart
	take       func(*layout.Cells) (construction.System, error)
	random     *rand.Rand
	members    []*member
	operations int
	calm       int       // steps until the next disturbance
	temper     int       // the most that calm can be
	stored     *shm.Word // by the last step, and not yet checked
	err        error
}

type member struct {
	region *layout.Region
	system construction.System // nil after a death
	busy   bool
	order  []int
	value  []byte
}

func newCrowd(t *testing.T, name string) *crowd {
	c := &crowd{random: rand.New(rand.NewPCG(1, 1))}
	path := filepath.Join(t.TempDir(), "region")
	params := layout.Params{Kind: layout.CTSS, Algorithm: layout.Algorithm(name), Slots: slots, MaxValue: maxValue}
	format := construction.Format
	if c.take = construction.Take; name == "consensus" {
		params.Kind, format, c.take = layout.Register, consensusFormat, takeUpdater
	}
	for range used {
		region, err := layout.Enter(context.Background(), path, layout.Options{Params: params}, format,
			false, func(*layout.Cells) error { return nil })
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { region.Close() })
		c.members = append(c.members, &member{region: region})
	}
	if charts[name] == nil {
		t.Fatal("state its ranges in ranges_test.go")
	}
	// Each member has a mapping of its own.
	c.words, c.families = map[*shm.Word]*family{}, map[string]*family{}
	for _, m := range c.members {
		c.cells = m.region.Cells()
		c.cells.Roster() // no one joins from here on, so this is the last refresh
		charts[name](&c.chart)
	}
	return c
}

func (c *crowd) run(operations int) {
	shm.BeforeStep = c.step
	defer func() { shm.BeforeStep = nil }()
	for c.operations < operations && c.err == nil {
		if c.temper == 0 || c.random.IntN(50) == 0 {
			c.temper = 8 << c.random.IntN(8)
		}
		c.operate()
	}
}

type death struct{}

func (c *crowd) step(step shm.Step, word *shm.Word) {
	c.check()
	if c.calm--; c.calm < 0 {
		if c.calm = c.random.IntN(c.temper); c.random.IntN(300) == 0 {
			panic(death{})
		}
		c.operate()
	}
	if step == shm.Store || step == shm.Post {
		c.stored = word
	}
}

func (c *crowd) check() {
	if c.stored == nil || c.err != nil {
		return
	}
	if s := c.words[c.stored]; s == nil {
		c.err = fmt.Errorf("a word with no stated range is %#x", c.stored.Peek())
	} else if s.stores++; !s.span(c.stored.Peek()) {
		c.err = fmt.Errorf("%s is out of its range: %#x", s.name, c.stored.Peek())
	}
	c.stored = nil
}

// operate has some member do one operation, unless it is in the midst of one.
func (c *crowd) operate() {
	m := c.members[c.random.IntN(used)]
	if m.busy {
		return
	}
	m.busy = true
	defer func() {
		if cause := recover(); cause == (death{}) {
			m.system = nil
		} else if cause != nil {
			panic(cause)
		}
		m.busy = false
		c.check()
	}()
	if err := c.do(m); c.err == nil {
		c.err = err
	}
}

func (c *crowd) do(m *member) (err error) {
	switch choice := c.random.IntN(32); {
	case m.system == nil:
		cells := m.region.Cells()
		m.system, err = c.take(&cells)
		return err
	case choice == 0:
		m.order, err = m.system.Scan(m.order[:0], nil)
	case choice < 6:
		_, m.value, err = m.system.Latest(m.value[:0])
	default:
		err = m.system.Label([]byte("12345678")[:choice%(maxValue+1)])
	}
	if u, isUpdater := m.system.(*updater); !isUpdater || u.finished() {
		c.operations++
	}
	return err
}
