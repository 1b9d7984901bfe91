package electronic

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/files/dump"
	"github.com/wtpm-fci/wtpm/internal/files/npy"
)

// WriteRotation writes the orbitals of the states, as columns over the plan's, to a .npy file.
func (s *Solver[B]) WriteRotation(path string) error {
	u := s.presentRotation()
	return npy.Write(path, []int{u.Rows, u.Cols}, u.Data)
}

// WriteIntegrals writes those over the orbitals of the states to an FCIDUMP file. Its header
// has the irrep of the lowest state, or PySCF's constant 1.
func (s *Solver[B]) WriteIntegrals(path string, keepLabels bool) error {
	in, err := s.rotated(s.rotation)
	if err != nil {
		return err
	}
	first := 1 // the label of the totally symmetric irrep
	if s.Plan.Convention == sector.PySCF && keepLabels {
		first = 0
	} else if s.Plan.Convention == sector.PySCF {
		s.Note(path + " has Molpro's labels, which are the input's plus one: PySCF must read it with molpro_orbsym=True, or give --keep-labels")
	}
	electrons, target := s.Plan.Electrons, s.Plan.Targets[s.Estimates()[0].Sector]
	symmetry := s.Plan.Symmetry
	if target.Label == "" { // the symmetry may be one that the input does not name
		symmetry, target.Irrep = det.NoSymmetry(in.Orbitals), 0
	}
	m := &ham.Molecule{Integrals: in, Electrons: electrons[ham.Alpha] + electrons[ham.Beta], MS2: s.Plan.MS2(), Target: first*int(target.Irrep) + 1}
	for p := range in.Orbitals {
		m.Labels = append(m.Labels, int(symmetry.Label(p))+first)
	}
	return dump.Write(s.env.Pool, path, m)
}
