package calibration

import (
	"context"
	"fmt"
	"math"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/ham"
)

// know returns the record of a system among others, with its known energies. Those of a dense space
// are found only if they are not on record for these integrals. The problem may be nil.
func (s system) know(ctx context.Context, o Options, problem *wtpm.Problem, records *[]Record) (*Record, error) {
	i := recordOf(*records, s.name)
	if i < 0 {
		*records, i = append(*records, Record{Name: s.name, Fitted: s.fitted}), len(*records)
	}
	r, err := (*records)[i], error(nil)
	switch {
	case s.published != nil:
		r.Known, r.Uncertainty = s.published, s.uncertainty
	case s.parts != nil:
		err = s.sum(ctx, o, &r, records)
	default:
		err = s.solveDense(ctx, o, problem, &r)
	}
	(*records)[i] = r
	return &(*records)[i], err
}

// sum adds the energies of a system's parts, of which only the first is excited.
func (s system) sum(ctx context.Context, o Options, r *Record, records *[]Record) error {
	r.Known, r.Uncertainty = make([]float64, s.settings.States), 0
	for place, name := range s.parts {
		part, err := find(name)
		if err != nil {
			return err
		}
		own, err := part.know(ctx, o, nil, records)
		if err != nil {
			return err
		}
		for k := range r.Known {
			r.Known[k] += own.Known[k*(1-min(place, 1))]
		}
		r.Uncertainty += own.Uncertainty
	}
	return nil
}

func (s system) solveDense(ctx context.Context, o Options, problem *wtpm.Problem, r *Record) (err error) {
	const tolerance = 2e-7
	trace := 0.0
	if s.source.molecule != nil {
		m, err := s.source.molecule(s.name, o)
		if err != nil {
			return err
		}
		trace = traceOf(m.Integrals)
	}
	if r.Known != nil && math.Abs(trace-r.Trace) < 10*tolerance {
		return nil
	}
	if problem == nil {
		if problem, err = s.problem(o); err != nil {
			return err
		}
	}
	settings := s.settings
	settings.Space, settings.Tolerance = wtpm.SpaceDense, tolerance
	result, err := wtpm.Solve(ctx, problem, settings)
	if err != nil {
		return err
	} else if result.Status != wtpm.Converged {
		return fmt.Errorf("the dense run ended with the status %s", result.Status)
	}
	r.Known, r.Uncertainty, r.Trace = nil, tolerance, trace
	for _, state := range result.States {
		r.Known = append(r.Known, state.Energy)
	}
	return nil
}

// traceOf returns a number that depends on the span of the correlated orbitals, but not on their choice within it.
func traceOf(in *ham.Integrals) float64 {
	trace := in.Core
	for p := range in.Orbitals {
		trace += in.One[ham.Alpha][p*in.Orbitals+p]
	}
	return trace
}
