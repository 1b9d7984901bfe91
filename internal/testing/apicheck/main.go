// Apicheck compares the exported Go names of a checkout with a record of the last release's.
// It fails on a break, and on any further public name that mentions an internal type.
// It is a module of its own, so that users of wtpm do not inherit its dependencies.
//
//	apicheck [-write] CHECKOUT RECORD
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"
)

func main() {
	write := flag.Bool("write", false, "write the record, in place of comparing with it")
	if flag.Parse(); flag.NArg() != 2 {
		fmt.Fprintln(os.Stderr, "usage: apicheck [-write] CHECKOUT RECORD")
		os.Exit(2)
	}
	if err := run(flag.Arg(0), flag.Arg(1), *write); err != nil {
		fmt.Fprintln(os.Stderr, "apicheck:", err)
		os.Exit(1)
	}
}

func run(checkout, path string, write bool) error {
	current, err := load(checkout)
	if err != nil {
		return err
	}
	if write {
		return writeRecord(path, current)
	}
	record, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	faults, err := compare(record, current)
	if err == nil && len(faults) > 0 {
		return errors.New("the Go API departs from the release's:\n" + strings.Join(faults, "\n"))
	}
	return err
}
