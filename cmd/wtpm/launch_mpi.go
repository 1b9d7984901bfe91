//go:build mpi

package main

import (
	"fmt"
	"os"

	"github.com/wtpm-fci/wtpm/internal/system/mpi"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
)

func main() {
	restrainLibc()
	work, pulse, err := mpi.Open()
	if err != nil {
		fmt.Fprintln(os.Stderr, "wtpm:", err)
		os.Exit(exitFailure)
	}
	var links *ranks.Config
	if work.Size() > 1 {
		links = &ranks.Config{Work: work, Pulse: pulse}
	}
	code, intact := runRank(links, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	if intact { // else this would wait for the rank that is lost
		_ = mpi.Close() // the run is over, whatever it says
	}
	os.Exit(code)
}
