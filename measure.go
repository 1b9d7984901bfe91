package wtpm

import (
	"fmt"

	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/chemistry/observable"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
)

// measurer is a batched solver whose states have one-electron properties.
type measurer interface {
	Measure(outcomes []search.Outcome) ([]electronic.Measurement, error)
	Entanglements(outcomes []search.Outcome) ([]density.Entanglement, error)
}

func (r *run) readOperators() error {
	if r.Operators == "" {
		return nil
	}
	if !r.plan.Integrals.Restricted() {
		return fmt.Errorf("%s: operators are summed over spin, which needs restricted integrals", r.problem.source)
	}
	orbitals := r.plan.Integrals.Orbitals
	if m := r.problem.molecule; m != nil {
		orbitals = m.Integrals.Orbitals
	} else if r.plan.Active != nil {
		orbitals = r.problem.lattice.model.Sites()
	}
	operators, err := observable.Read(r.Operators, orbitals)
	if err != nil {
		return err
	}
	if r.operators, err = observable.Narrow(operators, orbitals, r.plan.Frozen, r.plan.Active); err != nil {
		return fmt.Errorf("%s: %w", r.Operators, err)
	}
	return nil
}

// measure adds the values of the operators and the entropies to the states of the result.
func (r *run) measure(outcomes []search.Outcome) error {
	solver, able := r.batched.(measurer)
	if able && r.operators != nil {
		measurements, err := solver.Measure(outcomes)
		if err != nil {
			return err
		}
		for k, m := range measurements {
			r.addMeasurement(&r.result.States[k], m)
		}
	}
	if !able || !r.Entropies {
		return nil
	}
	entanglements, err := solver.Entanglements(outcomes)
	for k, e := range entanglements {
		r.result.States[k].Entropies, r.result.States[k].MutualInformation = e.Entropies, e.Mutual
	}
	return err
}

func (r *run) addMeasurement(state *State, m electronic.Measurement) {
	for i, own := range m.Own {
		property := Property{Name: r.operators[i].Name, Value: own.Best, Error: own.Error, Variational: own.Variational}
		if m.Transitions != nil {
			property.Transition, property.TransitionError = m.Transitions[i].Best, m.Transitions[i].Error
		}
		state.Operators = append(state.Operators, property)
	}
	state.Singles = m.Singles
	if strength, doubt, known := observable.Strength(r.operators, m.Transitions, state.Excitation, state.ExcitationError); known {
		state.OscillatorStrength, state.OscillatorStrengthError = &strength, doubt
	}
}
