package electronic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
)

// capacity counts the states that the determinants hold, of the parities that are searched.
func (s *Solver[B]) capacity() (states int) {
	for _, part := range s.confinement.parts {
		if len(s.parities) == 1 {
			states += (part.Len() + int(s.parities[0])*part.ClosedShells()) / 2
		} else {
			states += part.Len()
		}
	}
	return states
}

func (s *Solver[B]) tooFewStates(most int) error {
	s.misled = true
	return fmt.Errorf("%s: the determinants hold at most %d states of multiplicity %d", s.Given.Source, most, s.confinement.multiplicity)
}

// checkGiven refuses determinants that cannot serve the wanted spin.
func (s *Solver[B]) checkGiven() error {
	if s.electrons != s.Plan.Electrons {
		return fmt.Errorf("%s: to grow states of multiplicity %d, the determinants must have MS2 = %d", s.Given.Source, s.Multiplicity, s.Multiplicity-1)
	}
	if s.confinement != nil && s.capacity() < s.goal.States {
		return s.tooFewStates(s.capacity())
	}
	return nil
}

// seekSpin begins again unless enough states have the wanted spin. A space that lacks spin couplings has no pure
// spins, and its states depend on the penalty. So the lowest alone sets that, however many are wanted.
func (s *Solver[B]) seekSpin(ctx context.Context) (done bool, err error) {
	c := s.confinement
	if c.multiplicity == 0 {
		return true, nil
	}
	s2, err := s.purify(s.Estimates())
	if err != nil {
		return false, err
	}
	const mostPenalty = 4 // times the on-site repulsion
	switch found := slices.DeleteFunc(slices.Clone(s2[:s.goal.States]), s.unwanted); {
	case s.penalty != 0 && s.unwanted(2*s2[0]-s.wantedS2()) && s.penalty < mostPenalty*exchangeScale(s.Plan.Integrals): // a margin for the others
		s.penalty, _ = s.StrongerPenalty(s.penalty)
	case s.penalty != 0 && s.unwanted(s2[0]):
		s.misled = true
		return false, fmt.Errorf("%s: the determinants hold no state of multiplicity %d: the nearest has S² = %.3f", s.Given.Source, c.multiplicity, s2[0])
	case len(found) >= c.states:
		return true, s.refine(ctx, s.cost(slices.Max(found[:c.states])))
	case s.goal.States == s.capacity():
		return false, s.tooFewStates(len(found))
	default:
		s.goal.States = min(2*s.goal.States+1, s.capacity())
	}
	return false, s.begin(nil)
}

// cost returns the share of the penalty in the energy of a state.
func (s *Solver[B]) cost(s2 float64) float64 { return s.penalty * max(s2-s.wantedS2(), 0) }

// refine makes up for ⟨H⟩ being of first order in the error of an eigenvector of H + penalty: by
// Cauchy and Schwarz, it is off by about 2√(error·cost).
func (s *Solver[B]) refine(ctx context.Context, cost float64) error {
	if cost == 0 || s.confinement.perturbs {
		return nil
	}
	none := math.Inf(1)
	half := min(cmp.Or(s.goal.Tolerance, none), cmp.Or(s.goal.GapTolerance/2, none)) / 2
	return s.Refine(ctx, min(half, half*half/(4*cost)))
}

func (s *Solver[B]) unwanted(s2 float64) bool {
	c := s.confinement
	return c.multiplicity != 0 && spin.Multiplicity(s2, s.Plan.MS2()) != c.multiplicity
}
