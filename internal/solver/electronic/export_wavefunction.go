package electronic

import (
	"fmt"
	"slices"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/listing"
)

// Wavefunction describes the states for a text file.
func (s *Solver[B]) Wavefunction(outcomes []search.Outcome) (listing.Table, error) {
	states, err := s.vectors(outcomes)
	if err != nil {
		return listing.Table{}, err
	}
	table := listing.Table{Header: s.conventions(), States: len(states)}
	for i := range s.Plan.Targets {
		if !slices.ContainsFunc(outcomes, func(o search.Outcome) bool { return o.Sector == i }) {
			continue
		}
		x := s.X(i)
		table.Parts = append(table.Parts, listing.Part{
			Spans: x.Spans,
			Name: func(block, row int) string {
				return sector.Format(det.Det[B]{Alpha: x.Outer.Keys()[block], Beta: x.Inner.Keys()[x.Members[row]]}, s.Plan.Integrals.Orbitals)
			},
			Values: func(_, row int, out []complex128) {
				for k, state := range states {
					if state.X == x {
						out[k] = complex(state.Scale*x.Row(row)[state.Column], 0)
					}
				}
			},
		})
	}
	if s.rotation != nil {
		s.Note(fmt.Sprintf("the wavefunction is written in %s orbitals, and its header gives their rotation", s.Kind()))
	}
	return table, nil
}

// conventions returns the lines that tell what the determinants are.
func (s *Solver[B]) conventions() []string {
	n := s.Plan.Integrals.Orbitals
	lines := []string{
		fmt.Sprint("orbitals: ", n),
		fmt.Sprint("electrons: ", s.electrons[ham.Alpha], s.electrons[ham.Beta]),
		"A line holds a determinant, as 2, a, b or 0 for each correlated orbital, and its coefficient in each state.",
		"A determinant is a+(p1,alpha) a+(p2,alpha) ... a+(q1,beta) a+(q2,beta) ... |0>, with p1 < p2 < ... and q1 < q2 < ...",
	}
	if s.rotation == nil {
		return lines
	}
	lines = append(lines, "The orbitals are not the problem's: column i of the rotation gives orbital i in terms of those.")
	for p := range n {
		lines = append(lines, "rotation: "+strings.Trim(fmt.Sprint(s.rotation.Row(p)), "[]"))
	}
	return lines
}
