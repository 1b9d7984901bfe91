// Package calibration checks the error bars of the sparse space against known energies, on the
// systems that their constants were fitted to and on others.
package calibration

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm"
)

// Options says what is checked, and where the integrals are.
type Options struct {
	// Shipped is the directory of the repository, and Generated that of the integrals that Psi4 writes.
	Shipped, Generated string
	// Only names the systems that are wanted. Nil selects all.
	Only []string
	// Progress receives one line at the start of each run, and for each system that is skipped.
	Progress func(string)
}

// Sample is one energy with its bar.
type Sample struct {
	System       string
	State        int
	Determinants int64
	// Fitted tells that the system is among those of the fit.
	Fitted bool
	// Tolerance is that of a run that converged, and zero for one that was stopped.
	Tolerance float64
	// Miss is the distance from the known energy, less that one's own uncertainty.
	Miss, Bar float64
}

// A known energy judges only bars that are this many times its own uncertainty, or that fail in spite of it.
const leastBar = 10

// Run solves each system to several tolerances. Every level of the tightest run also counts as a
// run that was stopped there, as such a run reports the same.
func Run(ctx context.Context, o Options) (samples []Sample, err error) {
	systems := slices.Concat(fitted, others)
	for _, name := range o.Only {
		if !slices.ContainsFunc(systems, func(s system) bool { return s.name == name }) {
			return nil, fmt.Errorf("there is no system %q", name)
		}
	}
	for place, s := range systems {
		if o.Only != nil && !slices.Contains(o.Only, s.name) {
			continue
		}
		problem, err := s.source(s.name, o)
		if errors.Is(err, errNotGenerated) {
			o.Progress(fmt.Sprintf("%s: %v", s.name, err))
			continue
		} else if err != nil {
			return samples, err
		}
		for i, settings := range s.runs() {
			o.Progress(fmt.Sprintf("%s: tolerance %.2g, variational %v", s.name, settings.Tolerance, settings.Variational))
			result, err := wtpm.Solve(ctx, problem, settings)
			if err != nil {
				return samples, fmt.Errorf("%s: %w", s.name, err)
			} else if result.Status != wtpm.Converged {
				return samples, fmt.Errorf("%s: the run ended with the status %s", s.name, result.Status)
			}
			samples = append(samples, s.samples(result, place < len(fitted), i == 0)...)
		}
	}
	return samples, nil
}

// runs returns the settings of a system's runs, the tightest first.
func (s system) runs() (runs []wtpm.Settings) {
	for i, factor := range []float64{1, 5, 30, 30} {
		runs = append(runs, wtpm.Settings{
			States: len(s.energies), Frozen: s.frozen, Tolerance: factor * s.tolerance, Variational: i == 3, Space: wtpm.SpaceSparse,
		})
	}
	return runs
}

func (s system) samples(result *wtpm.Result, inFit, stops bool) (samples []Sample) {
	add := func(k int, determinants int64, tolerance, energy, bar float64) {
		if miss := max(math.Abs(energy-s.energies[k])-s.uncertainty, 0); bar >= leastBar*s.uncertainty || miss > bar {
			samples = append(samples, Sample{s.name, k, determinants, inFit, tolerance, miss, bar})
		}
	}
	for k, state := range result.States {
		add(k, result.Determinants, result.Tolerance, state.Energy, state.ErrorEstimate)
	}
	for _, p := range result.History[:len(result.History)-1] {
		for k := 0; stops && k < len(p.Energy); k++ {
			add(k, p.Determinants, 0, p.Energy[k], p.ErrorEstimate[k])
		}
	}
	return samples
}
