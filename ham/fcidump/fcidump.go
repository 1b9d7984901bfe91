// Package fcidump reads FCIDUMP files: a Fortran namelist, then one integral on
// each line. It takes the dialects of the common quantum chemistry programs,
// restricted and unrestricted, and refuses what it cannot read with certainty.
// The page docs/formats.md describes them.
//
// A file is read only once, and each record goes straight into the tensor that
// is returned. What only the whole file can tell is decided at the end: the order
// of the indices, whether they count spin orbitals, and the fold, for which one
// byte for each integral records how it was listed.
package fcidump

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
	"github.com/wtpm-fci/wtpm/parallel"
)

const defaultMaxMemory = 16 << 30

// Options adjusts Read. The zero value suits most files.
type Options struct {
	// Fold is the permutational symmetry of the two-electron integrals. Zero
	// selects the one that the file shows.
	Fold ham.Fold
	// MaxMemory caps the bytes allocated for two-electron integrals: a file that
	// needs more is refused. Zero selects 16 GiB.
	MaxMemory int64
	// Order is that of the indices i j k l: "chemists" for (ij|kl), "physicists" for
	// (ik|jl) or "openfermion" for (il|jk). Empty selects the one that the file shows.
	Order string
	// Indices says what an index stands for in a file with no unrestricted layout:
	// "spatial" orbitals, "spin" orbitals that are alpha or beta, or "general" ones of
	// mixed spin. Empty selects what the file shows.
	Indices string
	// Pool has the workers that read. Nil selects as many as GOMAXPROCS.
	Pool *parallel.Pool
}

func (o Options) check() error {
	switch {
	case o.Fold != 0 && o.Fold != ham.FourFold && o.Fold != ham.EightFold:
		return fmt.Errorf("the fold is 4 or 8, not %d", o.Fold)
	case orderNamed(o.Order) == nil:
		return fmt.Errorf("the order is chemists, physicists or openfermion, not %q", o.Order)
	case !slices.Contains([]string{"", spatialIndices, spinIndices, generalIndices}, o.Indices):
		return fmt.Errorf("the indices are spatial, spin or general, not %q", o.Indices)
	}
	return nil
}

// File is the content of an FCIDUMP file, and how it was understood.
type File struct {
	Molecule *ham.Molecule
	// Dialect is one line that gives the spin layout, the fold, the reason for it, and any unusual order.
	Dialect string
	// Notes are doubts and assumptions that the user should see.
	Notes []string
}

// Read parses the text of an FCIDUMP file, in UTF-8 and not compressed. A fault
// in it is reported on one line, as "name: line N: cause".
func Read(r io.Reader, name string, options Options) (*File, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	options.MaxMemory = cmp.Or(options.MaxMemory, defaultMaxMemory)
	lines := textio.NewScanner(r, name)
	list, tail, err := readNamelist(lines)
	if err != nil {
		return nil, err
	}
	if options.Pool == nil {
		options.Pool = parallel.NewPool(parallel.Config{})
		defer options.Pool.Close()
	}
	b, err := readBody(lines, list, tail, options)
	if err != nil {
		return nil, err
	}
	file, err := b.file()
	if err != nil && b.contradiction != nil { // no other reading makes sense either
		return nil, b.contradiction
	}
	return file, err
}
