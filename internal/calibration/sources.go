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
func copies(count int, file string) source {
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
		return wtpm.NewMolecule(name, repeat(one.Molecule, count))
	}
}

func repeat(m *ham.Molecule, count int) *ham.Molecule {
	one, n := m.Integrals, m.Integrals.Orbitals
	all := ham.NewRestricted(count*n, ham.EightFold)
	all.Core = float64(count) * one.Core
	for first := 0; first < count*n; first += n {
		for i := range n * n * n * n {
			p, q, r, s := i/n/n/n, i/n/n%n, i/n%n, i%n
			all.Mixed.Set(first+p, first+q, first+r, first+s, one.Mixed.At(p, q, r, s))
			all.One[ham.Alpha][(first+p)*count*n+first+q] = one.One[ham.Alpha][p*n+q]
		}
	}
	return &ham.Molecule{Integrals: all, Electrons: count * m.Electrons, Labels: slices.Repeat(m.Labels, count), Target: 1}
}
