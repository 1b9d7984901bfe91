package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"slices"
)

// profilers gives how each kind of profile begins, and the file that it writes.
var profilers = map[string]struct {
	begin func(io.Writer) (end func() error, err error)
	file  string
}{
	"cpu":   {streamed(pprof.StartCPUProfile, pprof.StopCPUProfile), "cpu.pprof"},
	"mem":   {sampled("heap", func(rate int) { runtime.MemProfileRate = rate << 12 }), "mem.pprof"},
	"block": {sampled("block", runtime.SetBlockProfileRate), "block.pprof"},
	"mutex": {sampled("mutex", func(rate int) { runtime.SetMutexProfileFraction(rate) }), "mutex.pprof"},
	"trace": {streamed(trace.Start, trace.Stop), "trace.out"},
}

func streamed(start func(io.Writer) error, stop func()) func(io.Writer) (func() error, error) {
	return func(w io.Writer) (func() error, error) { return func() error { stop(); return nil }, start(w) }
}

func sampled(name string, setRate func(int)) func(io.Writer) (func() error, error) {
	return func(w io.Writer) (func() error, error) {
		setRate(1)
		return func() error {
			defer setRate(0)
			return pprof.Lookup(name).WriteTo(w, 0)
		}, nil
	}
}

type profileFlags struct{ kind, dir string }

func (p *profileFlags) register(g group) {
	choice(g, &p.kind, "profile", "record a Go profile of `KIND` cpu, mem, block, mutex or trace", slices.Sorted(maps.Keys(profilers))...)
	g.directory(&p.dir, "profile-dir", "write the profile to `DIR` (default: the current one)")
}

// path is the file of the profile, or empty if none is wanted.
func (p *profileFlags) path() string {
	if p.kind == "" {
		return ""
	}
	return filepath.Join(p.dir, profilers[p.kind].file)
}

// start begins the profile, if one is wanted, and returns the function that completes it.
func (p *profileFlags) start() (stop func() error, err error) {
	if p.kind == "" {
		return func() error { return nil }, nil
	}
	blamed := func(err error) error {
		if err == nil {
			return nil
		}
		return fmt.Errorf("--profile: %w", err)
	}
	if err := os.MkdirAll(cmp.Or(p.dir, "."), 0o777); err != nil {
		return nil, blamed(err)
	}
	file, err := os.Create(p.path())
	if err != nil {
		return nil, blamed(err)
	}
	out := bufio.NewWriter(file) // which remembers an error that the runtime drops
	end, err := profilers[p.kind].begin(out)
	if err != nil {
		return nil, blamed(errors.Join(err, file.Close()))
	}
	return func() error { return blamed(cmp.Or(end(), out.Flush(), file.Close())) }, nil
}
