package bench

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/klauspost/cpuid/v2"

	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/numa"
)

// describeMachine names what a timing depends on.
func describeMachine() string {
	sets, _ := numa.Allot("compact", host.CPUs()) // the policy is known
	nodes := slices.Max(append(numa.Nodes(sets), 0)) + 1
	return fmt.Sprintf("CPU: %s, %d usable in %d memory nodes; memory: %s; kernel: %s; %s",
		cmp.Or(cpuid.CPU.BrandName, runtime.GOARCH), host.CPUs(), nodes, humanize.IBytes(uint64(host.AvailableMemory())), kernel.Name(), runtime.Version())
}

// newOutput returns an experiment that only reports, once it is sure that the named
// file can be written in dir.
func newOutput(dir, file string, tables io.Writer, progress func(string)) (*experiment, error) {
	dir = cmp.Or(dir, ".")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	return &experiment{PaperOptions: PaperOptions{Out: dir, Tables: tables, Progress: progress}}, atomicfile.Probe(filepath.Join(dir, file))
}
