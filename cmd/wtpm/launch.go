//go:build !mpi

package main

import "os"

func main() {
	restrainLibc()
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
