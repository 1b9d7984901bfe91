package calibration

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/ham/fcidump"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

// source makes a molecule from a system's name, or else is a lattice.
type source struct {
	molecule func(name string, o Options) (*ham.Molecule, error)
	lattice  func() (*wtpm.Problem, error)
}

func (s system) problem(o Options) (*wtpm.Problem, error) {
	if s.source.lattice != nil {
		return s.source.lattice()
	}
	m, err := s.molecule(o)
	if err != nil {
		return nil, err
	}
	return wtpm.NewMolecule(s.name, m)
}

func readMolecule(path string) (*ham.Molecule, error) {
	text, err := textio.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = text.Close() }() // nothing was written
	file, err := fcidump.Read(text, path, fcidump.Options{})
	if err != nil {
		return nil, err
	}
	return file.Molecule, nil
}

var errNotGenerated = errors.New("skipped for want of its integrals, which make histories has PySCF write")

// generated is the source of those in molecules.py.
var generated = source{molecule: func(name string, o Options) (*ham.Molecule, error) {
	m, err := readMolecule(filepath.Join(o.Generated, name+".fcidump"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errNotGenerated
	}
	return m, err
}}

func shipped(directory string) source {
	return source{molecule: func(name string, o Options) (*ham.Molecule, error) {
		return readMolecule(filepath.Join(o.Shipped, directory, name+".fcidump.gz"))
	}}
}

func hubbard(width, height int, u float64, electrons int, momentum ...int) source {
	return source{lattice: func() (*wtpm.Problem, error) {
		return wtpm.NewHubbard(ham.Hubbard{Width: width, Height: height, T: 1, U: u}, electrons, momentum)
	}}
}

// molecule returns the system's own, or its parts side by side.
func (s system) molecule(o Options) (*ham.Molecule, error) {
	if s.parts == nil {
		return s.source.molecule(s.name, o)
	}
	molecules := make([]*ham.Molecule, len(s.parts))
	for i, name := range s.parts {
		part, err := find(name)
		if err == nil {
			molecules[i], err = part.molecule(o)
		}
		if err != nil {
			return nil, err
		}
	}
	return Join(molecules, s.spread), nil
}

func systems() []system { return slices.Concat(fitted, heldOut) }

func find(name string) (system, error) {
	all := systems()
	i := slices.IndexFunc(all, func(s system) bool { return s.name == name })
	if i < 0 {
		return system{}, fmt.Errorf("there is no system %q", name)
	}
	return all[i], nil
}

// Join gives each of some molecules a set of orbitals, and lets no two interact. Only two or four
// copies of one can be spread: set a then has the signs of row a of a Hadamard matrix over the
// copies, so that (ab|cd) is 1/count of a copy's where a⊕b⊕c⊕d = 0.
func Join(parts []*ham.Molecule, spread bool) *ham.Molecule {
	whole, first, mixed := &ham.Molecule{Target: 1}, []int{0}, 1
	if spread {
		mixed = len(parts)
	}
	for a, m := range parts {
		whole.Electrons, first = whole.Electrons+m.Electrons, append(first, first[a]+m.Integrals.Orbitals)
		for _, label := range m.Labels { // spread sets take the place of some of the molecule's own symmetry
			whole.Labels = append(whole.Labels, 1+(label-1)%(8/mixed)+a%mixed*(8/mixed))
		}
	}
	all := ham.NewRestricted(first[len(parts)], ham.EightFold)
	for a, m := range parts {
		one, n := m.Integrals, m.Integrals.Orbitals
		all.Core += one.Core
		for pq := range n * n {
			p, q := pq/n, pq%n
			all.One[ham.Alpha][(first[a]+p)*all.Orbitals+first[a]+q] = one.One[ham.Alpha][pq]
			for i := range mixed * mixed * n * n {
				b, c, r, s := a^(i/n/n%mixed), a^(i/n/n/mixed), i/n%n, i%n
				all.Mixed.Set(first[a]+p, first[b]+q, first[c]+r, first[a^b^c]+s, one.Mixed.At(p, q, r, s)/float64(mixed))
			}
		}
	}
	whole.Integrals = all
	return whole
}
