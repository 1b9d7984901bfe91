//go:build linux && cgo

package main

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// libcStack is what the C library gives a thread under ulimit -s unlimited, so all C code makes do with it.
const libcStack = 2 << 20

// restrainLibc starts the program anew with one arena and small stacks, if its mappings are limited.
// A plain go build links the C library, which maps an arena of 64 MiB and a stack of ulimit -s for
// each thread that Go starts, at any time, and reads both settings only at its own start.
func restrainLibc() {
	const setting = "MALLOC_ARENA_MAX"
	stack := limitOf(unix.RLIMIT_STACK)
	_, restrained := os.LookupEnv(setting)
	if restrained && stack.Cur <= libcStack || min(limitOf(unix.RLIMIT_AS).Cur, limitOf(unix.RLIMIT_DATA).Cur) == unix.RLIM_INFINITY {
		return
	}
	environment := os.Environ()
	if !restrained {
		environment = append(environment, setting+"=1")
	}
	stack.Cur = min(stack.Cur, libcStack)
	if self, err := os.Executable(); err == nil && unix.Setrlimit(unix.RLIMIT_STACK, &stack) == nil {
		_ = syscall.Exec(self, os.Args, environment) // else the run has less room
	}
}

func limitOf(resource int) unix.Rlimit {
	limit := unix.Rlimit{Cur: unix.RLIM_INFINITY, Max: unix.RLIM_INFINITY}
	_ = unix.Getrlimit(resource, &limit) // else there is none
	return limit
}
