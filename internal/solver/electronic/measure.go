package electronic

import (
	"context"
	"fmt"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/chemistry/observable"
	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
	"github.com/wtpm-fci/wtpm/internal/search"
	"gonum.org/v1/gonum/floats"
)

// Measurement is the one-electron properties of a state, by operator.
type Measurement struct {
	// Transitions are from the first state, and nil for that one.
	Own, Transitions []observable.Value
	// Singles is the squared norm of the transition density: the share of single excitations from the first state.
	Singles float64
}

// measureLevel adds the wanted states to the history of their properties. Without room for that, the level is passed over.
func (s *Solver[B]) measureLevel(ctx context.Context) error {
	if s.tracker == nil {
		return nil
	}
	states := s.Estimates()[:s.goal.States]
	if slices.ContainsFunc(states, func(state search.State) bool { return s.X(state.Sector).Columns == 0 }) {
		return nil
	}
	vectors := make([]density.State[B], len(states))
	for k, state := range states {
		vectors[k] = density.State[B]{X: s.X(state.Sector), Column: state.Column, Scale: state.Scale}
	}
	if !s.env.Budget.Fits(density.Bytes(s.Plan.Integrals.Orbitals, s.Plan.Symmetry, len(states), s.env.Pool.Workers()+s.env.Team.Crowd(), false) + 16*int64(s.Rows())) {
		return nil
	}
	return s.aside(ctx, func() error { _, err := s.sample(states, vectors); return err })
}

// sample gives the tracker some states, and returns the share of single excitations in each.
func (s *Solver[B]) sample(states []search.State, vectors []density.State[B]) (singles []float64, err error) {
	s.env.Pool.Phase("properties")
	p, n, setting := len(states), s.Plan.Integrals.Orbitals, s.densitySetting()
	samples, singles := make([]observable.Sample, p), make([]float64, p)
	for k, state := range states {
		last := state.History[len(state.History)-1]
		samples[k] = observable.Sample{Sector: state.Sector, Outside: -last.PT2, Unswept: last.Doubt + last.Impurity}
		if state.PT2 == nil && last.PT2 < 0 { // X has moved since
			samples[k].Outside = max(state.Variational-state.Shift-last.Ritz-last.PT2, -last.PT2/s.env.Tuning.Growth.Fastest)
		}
	}
	bras, kets := slices.Concat(vectors, slices.Repeat(vectors[:1], p-1)), slices.Concat(vectors, vectors[1:])
	err = density.OneParticle(setting, bras, kets, func(i int, matrices []float64) error {
		if s.rotation != nil {
			setting.RotateBack(matrices, 1, *s.rotation)
		}
		if summed := floats.AddTo(make([]float64, n*n), matrices[:n*n], matrices[n*n:]); i < p {
			samples[i].Density = summed
		} else {
			samples[i-p+1].Transition, singles[i-p+1] = summed, floats.Dot(matrices, matrices)
		}
		return nil
	})
	if err == nil {
		s.tracker.Add(samples)
	}
	return singles, err
}

// Measure returns the properties of the states, after Conclude.
func (s *Solver[B]) Measure(outcomes []search.Outcome) ([]Measurement, error) {
	vectors, err := s.vectors(outcomes)
	if err != nil {
		return nil, err
	}
	states := make([]search.State, len(outcomes))
	for k, o := range outcomes {
		states[k] = o.State
	}
	singles, err := s.sample(states, vectors)
	if err != nil {
		return nil, err
	}
	g, measurements := s.Plan.Symmetry, make([]Measurement, len(outcomes))
	changes := func(change det.Irrep) func(p, q int) bool {
		return func(p, q int) bool { return g.Div(g.Label(p), g.Label(q)) == change }
	}
	for k, o := range outcomes {
		m, change := &measurements[k], g.Div(s.Plan.Targets[outcomes[0].Sector].Irrep, s.Plan.Targets[o.Sector].Irrep)
		m.Own, m.Transitions = s.tracker.Values(k, s.EnergyScale(), [2]func(p, q int) bool{changes(0), changes(change)})
		if m.Singles = singles[k]; s.partedBySpin(o, outcomes[0]) {
			clear(m.Transitions)
		}
		if s.goal.Variational {
			unextrapolate(m.Own)
			unextrapolate(m.Transitions)
		}
	}
	return measurements, nil
}

func unextrapolate(values []observable.Value) {
	for i, value := range values {
		values[i] = value.Unextrapolated()
	}
}

// partedBySpin reports whether two states tend to different spins, which no such operator joins. In
// given determinants they tend to nothing, and may stay mixed.
func (s *Solver[B]) partedBySpin(a, b search.Outcome) bool {
	return s.confinement == nil && s.multiplicityOf(a) != s.multiplicityOf(b)
}

// multiplicityOf returns the nearest, or zero if spin is not defined.
func (s *Solver[B]) multiplicityOf(o search.Outcome) int {
	if o.S2 == nil {
		return 0
	}
	return spin.Multiplicity(*o.S2, s.electrons[ham.Alpha]-s.electrons[ham.Beta])
}

// Entanglements returns that of the orbitals in each state, after Conclude.
func (s *Solver[B]) Entanglements(outcomes []search.Outcome) (all []density.Entanglement, err error) {
	s.env.Pool.Phase("properties")
	if s.rotation != nil {
		s.Note(fmt.Sprintf("the entropies are those of the %s orbitals", s.Kind()))
	}
	for _, o := range outcomes {
		e, err := density.EntanglementOf(s.densitySetting(), density.State[B]{X: s.X(o.Sector), Column: o.Column, Scale: o.Scale})
		if err != nil {
			return nil, err
		}
		all = append(all, e)
	}
	return all, nil
}
