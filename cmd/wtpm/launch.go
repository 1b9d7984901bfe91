//go:build !mpi

package main

import "os"

func main() {
	shareMallocArenas()
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
