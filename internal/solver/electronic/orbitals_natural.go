package electronic

import (
	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

// naturalOrbitals returns those of the mean density matrix of the wanted states.
func (s *Solver[B]) naturalOrbitals() (linalg.Matrix[float64], error) {
	s.env.Pool.Phase("orbitals")
	var states []density.State[B]
	for _, state := range s.Estimates()[:s.goal.States] {
		states = append(states, density.State[B]{X: s.X(state.Sector), Column: state.Column, Scale: state.Scale})
	}
	n := s.Plan.Integrals.Orbitals
	sum := linalg.New[float64](n, n)
	err := density.OneParticle(s.densitySetting(), states, states, func(_ int, bySpin []float64) error {
		floats.Add(sum.Data, bySpin[:n*n])
		floats.Add(sum.Data, bySpin[n*n:])
		return nil
	})
	if err != nil {
		return sum, err
	}
	rotation, err := orbital.Natural(sum, s.Plan.Symmetry)
	if err != nil {
		return rotation, err
	}
	return linalg.Mul(s.presentRotation(), rotation), nil
}

// bandOrbitals returns the natural orbitals that a lattice has without interaction, if one
// determinant of those is lower than all that the sites have given. Less would not make up for
// the many more elements of H.
func (s *Solver[B]) bandOrbitals() (linalg.Matrix[float64], error) {
	s.env.Pool.Phase("orbitals")
	in := s.Plan.Integrals
	depths := floats.ScaleTo(make([]float64, len(in.One[ham.Alpha])), -1, in.One[ham.Alpha])
	rotation, err := orbital.Natural(linalg.Square(in.Orbitals, depths), s.Plan.Symmetry)
	if err != nil {
		return rotation, err
	}
	if in, err = s.rotated(&rotation); err != nil || s.starts != nil || s.lowestOfTargets(in) >= s.Bounds()[0] {
		return rotation, errUnchanged
	}
	return rotation, nil
}
