//go:build linux

package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"time"
)

var contenders = []int{2, 8, 32}

// available leaves out the peers in C if there was no compiler for them.
func (s *session) available(peers ...string) []string {
	if _, err := os.Stat(s.tools + "/pthread"); err != nil {
		fmt.Print("There is no C compiler, so the pthread locks are skipped.\n\n")
		return slices.DeleteFunc(peers, inC)
	}
	return peers
}

// cost runs workers side by side, and returns the mean nanoseconds of their operations.
func (s *session) cost(workers ...*exec.Cmd) float64 {
	return 1e9 * float64(len(workers)) / s.perSecond(merge(s.race(workers...)))
}

func (s *session) uncontended() {
	peers, times := s.available(ticket, pthread, kernel, gofrs), samples{}
	peers = slices.Concat([]string{ours, done, acquired}, chosen(s, peers...))
	for range s.rounds {
		for _, peer := range peers {
			times.add(peer, s.cost(s.worker("solo", peer, s.newPath(), 1)))
		}
	}
	t := table{{"lock", "lock and unlock", "ctssnode's time ÷ this", "Do's time ÷ this"}}
	for _, peer := range peers {
		t.row(peer, times[peer].time(), times.ratio(ours, peer), times.ratio(done, peer))
	}
	s.report.table("uncontended", t)
}

func (s *session) goroutines() {
	t := table{{"goroutines", "lock", "time for each entry", "Do's time ÷ this", "99th percentile wait", "longest wait"}}
	for _, n := range chosen(s, 2, 8, 64) {
		peers, times, p99, longest := []string{done, gofrs}, samples{}, samples{}, samples{}
		for range s.rounds {
			for _, peer := range peers {
				all := merge(s.race(s.worker("goroutines", peer, s.newPath(), n)))
				times.add(peer, 1e9/s.perSecond(all))
				p99.add(peer, all.quantile(0.99))
				longest.add(peer, float64(all.Longest))
			}
		}
		for _, peer := range peers {
			t.row(fmt.Sprint(n), peer, times[peer].time(), times.ratio(done, peer), duration(p99[peer].median()),
				duration(longest[peer].median()))
		}
	}
	s.report.table("goroutines", t)
}

func (s *session) readers() {
	const handles = 8
	peers := append([]string{ours}, chosen(s, s.available(rwlock, kernel)...)...)
	alone, beside, both := samples{}, samples{}, samples{}
	for range s.rounds {
		for _, peer := range peers {
			alone.add(peer, s.cost(s.worker("solo", peer, s.newPath(), handles)))
			beside.add(peer, s.cost(s.worker("share", peer, s.newPath(), handles)))
			path := s.newPath()
			both.add(peer, s.cost(s.worker("share", peer, path, handles/2), s.worker("share", peer, path, handles/2)))
		}
	}
	t := table{{"lock", "exclusive, alone", "shared, beside an idle reader", "÷ alone", "ctssnode's time ÷ this",
		"shared, beside a busy reader", "ctssnode's time ÷ this"}}
	for _, peer := range peers {
		t.row(peer, alone[peer].time(), beside[peer].time(), beside[peer].over(alone[peer]), beside.ratio(ours, peer),
			both[peer].time(), both.ratio(ours, peer))
	}
	s.report.table("readers", t)
}

func (s *session) emptySection() {
	s.contended("empty critical section", s.available(ours, done, ticket, pthread, kernel, gofrs), 0)
}

func (s *session) busySection() {
	peers := s.available(ours, done, ticket, pthread, kernel, gofrs)
	if contests := s.contended("50 µs critical section", peers, 50*time.Microsecond); len(contests) == len(contenders) {
		s.report.chart("locks.svg", lockChart(peers, contests))
	}
}

// A contest holds what was measured for each peer, with one number of processes.
type contest struct{ rate, p99, longest, least, most samples }

func (s *session) contended(name string, peers []string, hold time.Duration) (contests []contest) {
	t := table{{"processes", "lock", "entries/s", "ctssnode's rate ÷ this", "99th percentile wait", "longest wait", "shares"}}
	for _, processes := range chosen(s, contenders...) {
		c := contest{samples{}, samples{}, samples{}, samples{}, samples{}}
		for range s.rounds {
			for _, peer := range peers {
				s.contend(c, peer, processes, hold)
			}
		}
		for _, peer := range peers {
			t.row(fmt.Sprint(processes), peer, rate(c.rate[peer].median())+" "+c.rate[peer].spread(),
				c.rate.ratio(ours, peer), duration(c.p99[peer].median()), duration(c.longest[peer].median()),
				fmt.Sprintf("%.2f to %.2f", c.least[peer].median(), c.most[peer].median()))
		}
		contests = append(contests, c)
	}
	s.report.table(name, t)
	return contests
}

func (s *session) contend(c contest, peer string, processes int, hold time.Duration) {
	path, workers := s.newPath(), make([]*exec.Cmd, processes)
	for i := range workers {
		workers[i] = s.worker("lock", peer, path, int(hold))
	}
	tallies := s.race(workers...)
	all, least, most := merge(tallies), math.Inf(1), 0.0
	for _, t := range tallies {
		share := float64(t.Count) * float64(processes) / float64(all.Count)
		least, most = min(least, share), max(most, share)
	}
	c.rate.add(peer, s.perSecond(all))
	c.p99.add(peer, all.quantile(0.99))
	c.longest.add(peer, float64(all.Longest))
	c.least.add(peer, least)
	c.most.add(peer, most)
}
