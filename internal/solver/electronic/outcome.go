package electronic

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
)

const (
	// Coefficients in the plan's orbitals are taken from this many rotated determinants,
	// which gives them to about 1e-3.
	rowsForLeading = 3000
)

// Conclude gives the states their final form, in which degenerate ones have pure spins.
func (s *Solver[B]) Conclude() (err error) {
	if s.Orbitals != Auto && s.Orbitals != s.choice.kind && s.choice.kind == File {
		s.Note(fmt.Sprintf("the orbitals are the file's, not %s ones: memory was too short for those, or the run ended first", s.Orbitals))
	}
	if err = s.Search.Conclude(); err != nil || !s.Plan.Integrals.Restricted() {
		return err
	}
	s.s2, err = s.purify(s.Estimates())
	if s.hurried {
		s.Note("to stop in time, S² was estimated from a small sample of the determinants")
	}
	if first := s.firstIntruder(); first >= 0 {
		s.Note(fmt.Sprintf("the run stopped before state %d had the wanted multiplicity: from there on, energies and bounds are not those of such states", first))
	}
	return err
}

// Outcomes describes the wanted states, after Conclude.
func (s *Solver[B]) Outcomes() []search.Outcome {
	states := s.Estimates()
	for k := s.firstIntruder(); k >= 0 && k < len(states); k++ {
		states[k].Error, states[k].Provisional = states[k].Error+s.EnergyScale(), true
		states[k].GapError += s.EnergyScale() * float64(min(k, 1))
	}
	projections := map[int]linalg.Matrix[float64]{}
	outcomes := make([]search.Outcome, s.goal.States)
	for k, state := range states[:len(outcomes)] {
		outcomes[k] = search.Outcome{State: state, Label: s.Plan.Targets[state.Sector].Label}
		if s.s2 != nil {
			outcomes[k].S2 = new(max(s.s2[k], 0))
		}
		var leading orbital.Expansion[B]
		if s.rotation == nil {
			rows, values := s.Largest(state.Sector, search.LeadingCount, state.Column)
			leading = orbital.Expansion[B]{Determinants: determinantsOf(rows), Coefficients: values}
		} else {
			if _, done := projections[state.Sector]; !done {
				back := func(p, q int) float64 { return s.rotation.At(q, p) }
				projections[state.Sector] = orbital.Project(s.env.Pool, s.expansion(state.Sector, rowsForLeading), back, s.leading[state.Sector])
			}
			leading = orbital.Expansion[B]{Determinants: s.leading[state.Sector], Coefficients: projections[state.Sector]}
		}
		var components []search.Component
		for i, d := range leading.Determinants {
			name := sector.Format(d, s.Plan.Integrals.Orbitals)
			components = append(components, search.Component{Name: name, Value: complex(leading.Coefficients.At(i, state.Column), 0)})
		}
		outcomes[k].Leading = search.Leading(components)
	}
	if s.confinement != nil {
		return s.confinedOutcomes(outcomes)
	}
	return outcomes
}

// expansion returns the largest rows of a sector. One that the count parts from its mirror
// image is zeroed: it would break the tie between the two of other pairs, and the larger of
// those gives a state its sign.
func (s *Solver[B]) expansion(sector, count int) orbital.Expansion[B] {
	rows, values := s.Largest(sector, count)
	size := func(i int) float64 { return floats.Norm(values.Row(i), math.Inf(1)) }
	tied := sort.Search(len(rows), func(i int) bool { return size(i) == size(len(rows)-1) })
	for i := tied; i < len(rows) && s.X(sector).Parity != nil; i++ {
		if !slices.Contains(rows[tied:], space.Row[B]{Outer: rows[i].Inner, Inner: rows[i].Outer}) {
			clear(values.Row(i))
		}
	}
	return orbital.Expansion[B]{Determinants: determinantsOf(rows), Coefficients: values}
}
