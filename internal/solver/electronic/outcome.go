package electronic

import (
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
)

const (
	// Coefficients in the plan's orbitals are taken from this many rotated determinants,
	// which gives them to about 1e-3.
	rowsForLeading = 3000
)

// Outcomes describes the wanted states, after Conclude.
func (s *Solver[B]) Outcomes() ([]search.Outcome, error) {
	states := s.Estimates()
	var s2 []float64
	if s.Plan.Integrals.Restricted() {
		var err error
		if s2, err = s.purify(states); err != nil {
			return nil, err
		}
	}
	s.doubtIntruders(states, s2)
	projections := map[int]linalg.Matrix[float64]{}
	outcomes := make([]search.Outcome, s.goal.States)
	for k, state := range states[:len(outcomes)] {
		outcomes[k] = search.Outcome{State: state, Label: s.Plan.Targets[state.Sector].Label}
		if s2 != nil {
			outcomes[k].S2 = new(max(s2[k], 0))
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
	return outcomes, nil
}
