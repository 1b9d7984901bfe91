package calibration

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/ham/fcidump"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

// source makes the problem of a name.
type source func(name string, o Options) (*wtpm.Problem, error)

// generated is that of the molecules in examples/molecules/calibration.dat.
func generated(name string, o Options) (*wtpm.Problem, error) {
	path := filepath.Join(o.Generated, name+".fcidump")
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, errNotGenerated
	}
	return wtpm.ReadFile(path, wtpm.ReadOptions{})
}

var errNotGenerated = errors.New("skipped for want of its integrals, which make calibrate has Psi4 write")

func shipped(directory string) source {
	return func(name string, o Options) (*wtpm.Problem, error) {
		return wtpm.ReadFile(filepath.Join(o.Shipped, directory, name+".fcidump.gz"), wtpm.ReadOptions{})
	}
}

func hubbard(width, height int, u float64, electrons int, momentum ...int) source {
	return func(string, Options) (*wtpm.Problem, error) {
		return wtpm.NewHubbard(ham.Hubbard{Width: width, Height: height, T: 1, U: u}, electrons, momentum)
	}
}

// copies is that of molecules that do not interact. They make a large system of known energy.
func copies(count int, file string) source { return joined(file, count, false) }

// delocalised is like copies, for two or four. Each orbital is spread over all, as the symmetry
// of a large molecule would have it. PT2 falls further short in such orbitals.
func delocalised(count int, file string) source { return joined(file, count, true) }

func joined(file string, count int, spread bool) source {
	return func(name string, o Options) (*wtpm.Problem, error) {
		text, err := textio.Open(filepath.Join(o.Shipped, file))
		if err != nil {
			return nil, err
		}
		defer func() { _ = text.Close() }() // nothing was written
		one, err := fcidump.Read(text, file, fcidump.Options{})
		if err != nil {
			return nil, err
		}
		return wtpm.NewMolecule(name, repeat(one.Molecule, count, spread))
	}
}

// repeat gives each copy a set of orbitals. If they are spread, set a has the signs of row a of
// a Hadamard matrix over the copies, so that (ab|cd) is 1/count of a copy's where a⊕b⊕c⊕d = 0.
func repeat(m *ham.Molecule, count int, spread bool) *ham.Molecule {
	one, n := m.Integrals, m.Integrals.Orbitals
	all := ham.NewRestricted(count*n, ham.EightFold)
	all.Core = float64(count) * one.Core
	mixed, labels := 1, slices.Repeat(m.Labels, count)
	if spread {
		mixed = count
		for p, label := range labels { // the sets take the place of some of the molecule's own symmetry
			labels[p] = 1 + (label-1)%(8/count) + p/n*(8/count)
		}
	}
	for sets := range count * mixed * mixed {
		a := sets % count
		b, c := a^(sets/count%mixed), a^(sets/count/mixed)
		for i := range n * n * n * n {
			p, q, r, s := i/n/n/n, i/n/n%n, i/n%n, i%n
			all.Mixed.Set(a*n+p, b*n+q, c*n+r, (a^b^c)*n+s, one.Mixed.At(p, q, r, s)/float64(mixed))
			all.One[ham.Alpha][(a*n+p)*count*n+a*n+q] = one.One[ham.Alpha][p*n+q]
		}
	}
	return &ham.Molecule{Integrals: all, Electrons: count * m.Electrons, Labels: labels, Target: 1}
}
