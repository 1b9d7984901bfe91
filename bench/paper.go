package bench

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/ham/fcidump"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/parallel"
)

// PaperOptions says which of the paper's experiments to run, and on what.
type PaperOptions struct {
	// Out is the directory for tables and figures. Empty selects the current one.
	Out string
	// Molecules is the directory of the large systems' integral files. Empty selects
	// examples/molecules.
	Molecules string
	// Water names an FCIDUMP file for the small water matrix. Empty selects the
	// paper's, which is built in.
	Water string
	// Large runs section 4.2, water and C2 in cc-pVDZ, in place of section 4.1.
	Large bool
	// MaxTime caps the time on each large system. Zero selects 10 minutes.
	MaxTime time.Duration
	// MaxMemory caps the resident memory, in bytes. Zero selects most of what the
	// machine or the cgroup allows.
	MaxMemory int64
	// Threads is the number of workers of the dense methods. Zero selects the CPUs
	// the process may use.
	Threads int
	// Tables, if not nil, receives the text of each table as it is made.
	Tables io.Writer
	// Progress, if not nil, receives one line at the start of each run.
	Progress func(string)
}

// Paper reruns section 4 of the paper. It writes each table as text and CSV, with
// the paper's numbers beside its own, and each figure as SVG, PNG and CSV. If the
// context ends, it returns the context's error and keeps the files made so far,
// which for a large system include the run that was cut short.
func Paper(ctx context.Context, options PaperOptions) error {
	e, err := newExperiment(options)
	if err != nil {
		return err
	}
	defer e.pool.Close()
	if options.Large {
		systems, err := e.largeSystems()
		if err != nil {
			return err
		}
		return e.large(ctx, systems)
	}
	systems, err := e.smallSystems()
	if err != nil {
		return err
	}
	return e.small(ctx, systems)
}

// experiment is one call of Paper, with the defaults filled in.
type experiment struct {
	PaperOptions
	pool *parallel.Pool
}

func newExperiment(o PaperOptions) (*experiment, error) {
	if o.MaxTime < 0 || o.MaxMemory < 0 || o.Threads < 0 {
		return nil, fmt.Errorf("bench: the time %v, memory %d and threads %d must not be negative", o.MaxTime, o.MaxMemory, o.Threads)
	}
	o.Out, o.Molecules = cmp.Or(o.Out, "."), cmp.Or(o.Molecules, filepath.Join("examples", "molecules"))
	o.MaxTime, o.MaxMemory = cmp.Or(o.MaxTime, 10*time.Minute), cmp.Or(o.MaxMemory, host.AvailableMemory())
	if err := os.MkdirAll(o.Out, 0o777); err != nil {
		return nil, err
	}
	if err := atomicfile.Probe(filepath.Join(o.Out, "matrices.txt")); err != nil {
		return nil, err
	}
	return &experiment{PaperOptions: o, pool: parallel.NewPool(parallel.Config{Workers: cmp.Or(o.Threads, host.CPUs())})}, nil
}

func (e *experiment) progress(format string, arguments ...any) {
	if e.Progress != nil {
		e.Progress(fmt.Sprintf(format, arguments...))
	}
}

// spareMemory returns the bytes that a run may still take. A twentieth is kept for
// scratch and for drawing.
func (e *experiment) spareMemory() int64 { return max(e.MaxMemory/20*19-host.Resident(), 1) }

// molecule reads the totally symmetric sector of an FCIDUMP file.
func (e *experiment) molecule(path string) (ham.Sector, error) {
	text, err := textio.Open(path)
	if err != nil {
		return ham.Sector{}, err
	}
	defer func() { _ = text.Close() }() // nothing was written
	return e.readMolecule(text, path, 0)
}

func (e *experiment) readMolecule(text io.Reader, name string, frozen int) (ham.Sector, error) {
	file, err := fcidump.Read(text, name, fcidump.Options{MaxMemory: e.MaxMemory})
	if err != nil {
		return ham.Sector{}, err
	}
	plan, err := sector.ForMolecule(file.Molecule, sector.Selection{Irrep: sector.All, Frozen: frozen})
	if err != nil {
		return ham.Sector{}, fmt.Errorf("%s: %w", name, err)
	}
	return plan.Sector(0), nil
}
