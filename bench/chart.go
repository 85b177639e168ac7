//go:build linux

package main

import (
	"fmt"
	"strings"
)

// lockChart draws throughput beside the longest wait, a bar for each peer.
func lockChart(peers []string, contests []contest) string {
	const width, top, rowHeight, gap, barWidth = 800, 64, 19, 16, 200
	height := top + len(contests)*(len(peers)*rowHeight+gap)
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12" fill="#222">`+"\n",
		width, height)
	fmt.Fprintf(&svg, `<rect width="%d" height="%d" fill="#fff"/>`+"\n", width, height)
	text := func(x, y int, style, words string) {
		fmt.Fprintf(&svg, `<text x="%d" y="%d" %s>%s</text>`+"\n", x, y, style, words)
	}
	text(12, 22, `font-size="15" font-weight="bold"`, "Processes taking turns in a 50 µs critical section")
	for i, panel := range []struct {
		title   string
		figures func(contest) samples
		format  func(float64) string
	}{
		{"entries per second (more is better)", func(c contest) samples { return c.rate }, rate},
		{"longest wait (less is better)", func(c contest) samples { return c.longest }, duration},
	} {
		x, y, largest := 250+i*275, top, 0.0
		text(x, top-12, `font-weight="bold"`, panel.title)
		for _, c := range contests {
			for _, s := range panel.figures(c) {
				largest = max(largest, s.median())
			}
		}
		for group, c := range contests {
			if i == 0 {
				text(12, y+11, `font-weight="bold"`, fmt.Sprint(contenders[group], " processes"))
			}
			for _, peer := range peers {
				figure, colour := panel.figures(c)[peer].median(), "#9aa5b1"
				if peer == ours || peer == done {
					colour = "#0b6bcb"
				}
				if i == 0 {
					text(x-8, y+11, `text-anchor="end"`, peer)
				}
				length := max(int(barWidth*figure/largest), 1)
				fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%d" height="14" fill="%s"/>`+"\n", x, y, length, colour)
				text(x+length+5, y+11, "", panel.format(figure))
				y += rowHeight
			}
			y += gap
		}
	}
	return svg.String() + "</svg>\n"
}
