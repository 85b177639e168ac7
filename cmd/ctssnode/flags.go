package main

import (
	"math"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/ctssnode/apps/mrmw"
	"example.com/ctssnode/internal/cli/option"
	"example.com/ctssnode/internal/cli/permit"
	"example.com/ctssnode/internal/cli/target"
	"example.com/ctssnode/layout"
)

// creationFlags are those of every command that can create a region.
func creationFlags(s *target.Spec, algorithms []string) []cli.Flag {
	most := "256"
	if algorithms[0] == mrmw.Consensus {
		most = "64"
	}
	return []cli.Flag{
		algorithmFlag(&s.Algorithm, algorithms),
		&cli.GenericFlag{Name: "slots", Value: option.Int(&s.Slots, 1, layout.MaxSlots), DefaultText: "64",
			Usage: "room for `N` participants, up to " + most + "; more wait for a slot"},
		&cli.GenericFlag{Name: "mode", Value: option.Mode(&s.Mode), DefaultText: "600",
			Usage: "the octal `MODE` of a new file, whatever the umask"},
		filesystemFlag(s),
	}
}

func kindFlag(to *string, usage string) cli.Flag {
	return &cli.GenericFlag{Name: "kind", Usage: usage,
		Value: option.OneOf(to, string(layout.Lock), string(layout.Register), string(layout.CTSS))}
}

func algorithmFlag(to *string, algorithms []string) cli.Flag {
	return &cli.GenericFlag{Name: "algorithm", Value: option.OneOf(to, algorithms...),
		Usage: "`NAME` is one of " + strings.Join(algorithms, ", ")}
}

func filesystemFlag(s *target.Spec) cli.Flag {
	return &cli.BoolFlag{Name: "any-filesystem", Destination: &s.AnyFilesystem,
		Usage: "accept a network or FUSE file system, at your own risk"}
}

func limitFlag(s *target.Spec) *cli.GenericFlag {
	return &cli.GenericFlag{Name: "limit", Value: option.Int(&s.Limit, 1, layout.MaxLimit), DefaultText: "1",
		Usage: "the lock has `L` permits, up to 4096"}
}

func permitsFlag(s *target.Spec) cli.Flag {
	return &cli.GenericFlag{Name: "permits", Usage: "give the permits `NAMES`, as in 2,5,7 or 0..7; the limit is their count",
		Value: option.Func(func(names string) (err error) { s.Names, err = permit.Parse(names); return err })}
}

// checkPermits refuses a limit that contradicts the names.
func checkPermits(c *cli.Context, s target.Spec) error {
	if s.Names != nil && s.Limit != 0 && s.Limit != len(s.Names) {
		return misuse(c, "--permits names %d, but --limit is %d; leave out --limit", len(s.Names), s.Limit)
	}
	return nil
}

func maxValueFlag(s *target.Spec) cli.Flag {
	return &cli.GenericFlag{Name: "max-value", Value: option.Size(&s.MaxValue, layout.MaxValue), DefaultText: "4K",
		Usage: "the `SIZE` of the largest value in bytes, up to 16M"}
}

const noDescriptor = -1

func descriptorFlag(fd *int) cli.Flag {
	return &cli.GenericFlag{Name: "fd", Value: option.Int(fd, 0, math.MaxInt32),
		Usage: "the lock is the open descriptor `N`, as after exec 9<>FILE"}
}
