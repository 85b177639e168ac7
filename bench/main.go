//go:build linux

// Bench measures ctssnode beside its peers and prints the tables of
// docs/benchmarks.md. Run it through scripts/bench, on a quiet machine.
//
// It is a module of its own, so that the peers are no dependency of ctssnode.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"strings"
	"time"
)

// A session is one run of the benchmarks.
type session struct {
	tools   string // folder of the programs that scripts/bench built
	scratch string
	rounds  int
	each    time.Duration  // of one measurement
	rows    *regexp.Regexp // from -only
	report  report
	files   int
}

var sections = []struct {
	name string
	run  func(*session)
}{
	{"uncontended", (*session).uncontended},
	{"goroutines", (*session).goroutines},
	{"readers", (*session).readers},
	{"busy", (*session).busySection},
	{"empty", (*session).emptySection},
	{"quiet", (*session).quietRegisters},
	{"racing", (*session).racingRegisters},
	{"read-only", (*session).readOnlyReaders},
	{"large", (*session).largeValues},
	{"updates", (*session).updates},
	{"rivals", (*session).contendedUpdates},
	{"commands", (*session).commands},
	{"queue", (*session).queues},
	{"python", (*session).python},
	{"growth", (*session).growth},
	{"survivors", (*session).survivors},
	{"labeling", (*session).labeling},
	{"constructions", (*session).constructions},
}

func main() {
	log.SetFlags(0)
	if len(os.Args) > 1 && os.Args[1] == "worker" {
		work(os.Args[2:])
		return
	}
	var s session
	flag.StringVar(&s.tools, "tools", "", "set by scripts/bench")
	flag.StringVar(&s.scratch, "scratch", "", "set by scripts/bench")
	flag.IntVar(&s.rounds, "rounds", 5, "how often to measure each case; the tables give the median")
	flag.DurationVar(&s.each, "time", 200*time.Millisecond, "how long each measurement takes")
	flag.StringVar(&s.report.docs, "docs", "", "also rewrite the tables and the chart in this `folder`")
	only := flag.String("only", "", "run just what matches `SECTION[/ROW]`, two regular expressions; the sections are "+sectionNames())
	flag.Parse()
	if s.tools == "" || s.scratch == "" || s.rounds < 1 || s.each <= 0 {
		log.Fatal("bench: run it through scripts/bench, with positive -rounds and -time")
	}
	sectionPattern, rowPattern, _ := strings.Cut(*only, "/")
	if rowPattern != "" && s.report.docs != "" {
		log.Fatal("bench: -docs rewrites whole tables; leave it out, or the row in -only")
	}
	wanted, found := must(regexp.Compile(sectionPattern)), false
	s.rows = must(regexp.Compile(rowPattern))
	for _, section := range sections {
		if wanted.MatchString(section.name) {
			found = true
			section.run(&s)
		}
	}
	if !found {
		log.Fatalf("bench: no section matches %q; they are %s", sectionPattern, sectionNames())
	}
}

func sectionNames() string {
	var names []string
	for _, section := range sections {
		names = append(names, section.name)
	}
	return strings.Join(names, ", ")
}

// chosen returns the rows that -only asks for, which it matches as they are printed.
func chosen[Row any](s *session, rows ...Row) (some []Row) {
	for _, row := range rows {
		if s.rows.MatchString(fmt.Sprint(row)) {
			some = append(some, row)
		}
	}
	if some == nil {
		log.Fatalf("bench: no row matches %q; they are %v", s.rows, rows)
	}
	return some
}

// newPath returns a path that has not been used.
func (s *session) newPath() string {
	s.files++
	return fmt.Sprintf("%s/%d", s.scratch, s.files)
}

// A benchmark that meets an error has nothing to report, so errors are fatal.
func check(err error) {
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
