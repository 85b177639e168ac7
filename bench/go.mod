module example.com/ctssnode/bench

go 1.26.0

require (
	example.com/ctssnode v0.0.0
	github.com/gofrs/flock v0.13.2
)

require (
	github.com/edsrzf/mmap-go v1.2.0 // indirect
	golang.org/x/sys v0.50.0
)

replace example.com/ctssnode => ../
