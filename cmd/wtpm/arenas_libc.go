//go:build linux && cgo

package main

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// shareMallocArenas starts the program anew with one arena, if its address space is limited.
// A plain go build links the C library, which reserves 64 MiB for each thread that Go starts,
// at any time, and reads this setting only at its own start.
func shareMallocArenas() {
	const setting = "MALLOC_ARENA_MAX"
	var limit unix.Rlimit
	if _, set := os.LookupEnv(setting); set || unix.Getrlimit(unix.RLIMIT_AS, &limit) != nil || limit.Cur == unix.RLIM_INFINITY {
		return
	}
	if self, err := os.Executable(); err == nil {
		_ = syscall.Exec(self, os.Args, append(os.Environ(), setting+"=1")) // else the run has less room
	}
}
