package bench

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// SystemsOptions says which end-to-end runs to time.
type SystemsOptions struct {
	// Program is the wtpm executable that is timed.
	Program string
	// Molecules is the directory of the integral files. Empty selects examples/molecules.
	Molecules string
	// Only names the runs and ratios that are wanted. Nil selects all.
	Only []string
	// Repeat is the number of times that each run is made; the fastest counts. Zero selects 1.
	Repeat int
	// Out is the directory for the tables, and for the integrals that are too large
	// to ship. Empty selects "out".
	Out string
	// Tables, if not nil, receives the text of the tables.
	Tables io.Writer
	// Progress, if not nil, receives one line at the start of each run.
	Progress func(string)
}

// workload is one command line of wtpm solve.
type workload struct {
	name, molecule          string
	frozen, states, threads int
	tolerance               float64
	variational             bool
}

var workloads = []workload{
	{"h2o", "h2o_ccpvdz", 0, 3, 2, 1e-4, false},
	{"h2o_variational", "h2o_ccpvdz", 0, 3, 2, 1e-4, true},
	{"c2", "c2_ccpvdz", 0, 3, 2, 1e-4, false},
	{"c2_variational", "c2_ccpvdz", 0, 3, 2, 1e-4, true},
	{"n2", "n2_ccpvdz", 0, 1, 2, 1e-4, false},
	{"h2o_tz_variational", "h2o_ccpvtz", 0, 1, 2, 4e-3, true},
	// Hard molecules: stretched bonds, a radical and a pi system.
	{"f2_stretched", "f2_stretched", 2, 1, 2, 1e-3, false},
	{"co_stretched", "co_stretched", 2, 1, 2, 1e-3, false},
	{"no2_variational", "no2_ccpvdz", 3, 1, 2, 0.1, true},
	{"butadiene_variational", "butadiene_631g", 4, 1, 2, 0.1, true},
	// These serve the ratios.
	{"c2_loose", "c2_ccpvdz", 0, 3, 2, 1.5e-3, true},
	{"h2o_ten_states", "h2o_ccpvdz", 0, 10, 2, 1e-4, true},
	{"h2o_one_thread", "h2o_ccpvdz", 0, 3, 1, 1e-4, true},
}

// generatedMolecules are too large to ship: make bench has Psi4 write them.
var generatedMolecules = []string{"h2o_ccpvtz", "co_stretched", "no2_ccpvdz", "butadiene_631g"}

func (w workload) flags() []string {
	flags := []string{"--states", strconv.Itoa(w.states), "--tol", fmt.Sprint(w.tolerance),
		"--pt2=" + strconv.FormatBool(!w.variational), "--threads", strconv.Itoa(w.threads)}
	if w.frozen > 0 {
		flags = append(flags, "--frozen", strconv.Itoa(w.frozen))
	}
	return flags
}

// cost is what the process of a workload took, and what it found.
type cost struct {
	seconds, peak float64 // the peak in bytes
	*report.Record
}

// Systems times wtpm solve on the example molecules, each run as a process of its own,
// and derives from them how the cost grows with determinants, states and threads. It
// writes its tables as text and CSV. A run that fails or does not converge is an error,
// and the runs before it are still written.
func Systems(ctx context.Context, o SystemsOptions) error {
	o.Molecules, o.Out = cmp.Or(o.Molecules, filepath.Join("examples", "molecules")), cmp.Or(o.Out, "out")
	chosen, err := chooseWorkloads(o.Only)
	if err != nil {
		return err
	}
	out, err := newOutput(o.Out, "systems.txt", o.Tables, o.Progress)
	if err != nil {
		return err
	}
	costs, failure := o.timeAll(ctx, chosen, out)
	if len(costs) == 0 {
		return failure
	}
	tables := []*paperTable{systemsTable(costs, max(o.Repeat, 1))}
	if table := ratioTable(costs); len(table.rows) > 1 {
		tables = append(tables, table)
	}
	if err := errors.Join(out.show(tables...), out.save(tables)); err != nil {
		return err
	}
	return failure
}

// chooseWorkloads returns those that are named, or that a named ratio needs.
func chooseWorkloads(names []string) ([]workload, error) {
	needs, known := map[string][]string{}, []string{}
	for _, w := range workloads {
		needs[w.name], known = []string{w.name}, append(known, w.name)
	}
	for _, r := range ratios {
		needs[r.name], known = []string{r.base, r.other}, append(known, r.name)
	}
	var wanted []string
	for _, name := range names {
		if needs[name] == nil {
			return nil, fmt.Errorf("there is no benchmark %q; there are %s", name, strings.Join(slices.Compact(known), ", "))
		}
		wanted = append(wanted, needs[name]...)
	}
	return slices.DeleteFunc(slices.Clone(workloads), func(w workload) bool {
		return wanted != nil && !slices.Contains(wanted, w.name)
	}), nil
}

func (o SystemsOptions) timeAll(ctx context.Context, chosen []workload, out *experiment) (map[string]cost, error) {
	costs := map[string]cost{}
	for _, w := range chosen {
		file := filepath.Join(o.Molecules, w.molecule+".fcidump.gz")
		if slices.Contains(generatedMolecules, w.molecule) {
			file = filepath.Join(o.Out, w.molecule+".fcidump")
			if _, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) {
				out.progress("%s: skipped for want of %s, which make bench writes if psi4 is installed", w.name, file)
				continue
			}
		}
		for range max(o.Repeat, 1) {
			out.progress("%s: wtpm solve %s %s", w.name, file, strings.Join(w.flags(), " "))
			c, err := timeProcess(ctx, o.Program, append([]string{"solve", file, "--quiet", "--json", "-"}, w.flags()...))
			if err != nil {
				return costs, fmt.Errorf("%s: %w", w.name, err)
			}
			if best, ok := costs[w.name]; !ok || c.seconds < best.seconds {
				costs[w.name] = c
			}
		}
	}
	return costs, nil
}

// timeProcess runs a command that must converge, and write its result as JSON.
func timeProcess(ctx context.Context, program string, arguments []string) (cost, error) {
	var stdout, stderr bytes.Buffer
	child := exec.CommandContext(ctx, program, arguments...)
	child.Stdout, child.Stderr = &stdout, &stderr
	start := time.Now()
	failure := child.Run()
	seconds := time.Since(start).Seconds()
	record, err := report.ReadRecord(&stdout)
	switch {
	case ctx.Err() != nil:
		return cost{}, ctx.Err()
	case failure != nil && err == nil:
		return cost{}, fmt.Errorf("the run ended with status %s", record.Status)
	case failure != nil:
		lines := strings.Split(strings.TrimSpace(stderr.String()), "\n")
		return cost{}, fmt.Errorf("%s (%w)", cmp.Or(strings.TrimPrefix(lines[len(lines)-1], "wtpm: "), "the run failed"), failure)
	case err != nil:
		return cost{}, err
	}
	peak := float64(child.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS != "darwin" { // which alone counts in bytes
		peak *= 1 << 10
	}
	return cost{seconds, peak, record}, nil
}
