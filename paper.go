package wtpm

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/gd"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/paper"
)

// batches reports whether the method is Batch.
func (s Settings) batches() bool { return s.Method == "" || s.Method == Batch }

func (p PaperSettings) weighting() cd.Weighting {
	return cd.Weighting{Mu: p.Mu, Rule: cd.WeightRule(p.WeightRule), Seed: p.Seed, Given: p.Weights}
}

func (r *run) paperOptions() paper.Options {
	return paper.Options{
		States: r.States, StartSize: r.StartSize, MaxSteps: r.Paper.MaxIterations,
		Weighting: r.Paper.weighting(), Epsilon: r.Paper.Epsilon,
		Gradient: r.Method == GD, Rule: gd.StepRule(r.Paper.StepRule), Step: r.Paper.Step,
		Note: r.note,
	}
}

// condition estimates Objective.Condition.
func (r *run) condition(summary search.Summary, outcomes []search.Outcome) float64 {
	objective, energies := r.wantedObjective(summary.Objective, outcomes)
	spectrum := append(slices.Clip(energies), summary.Next)
	for k := range energies {
		if spectrum[k+1]-spectrum[k] <= summary.Resolution {
			return 0
		}
	}
	largest := max(r.batched.Highest(), slices.Max(energies))
	if !math.IsInf(summary.Next, 1) {
		largest = max(largest, summary.Next)
	}
	if condition := objective.Condition(energies, summary.Next, largest); condition < math.Inf(1) {
		return condition
	}
	return 0
}

// wantedObjective returns the part of an objective that belongs to wanted states, and the
// best estimates of their energies.
func (r *run) wantedObjective(whole cd.Objective, outcomes []search.Outcome) (wanted cd.Objective, energies []float64) {
	if checked, ok := r.solver.(interface{ Reference() []float64 }); ok {
		return whole, checked.Reference()
	}
	wanted.Mu = whole.Mu
	for _, o := range outcomes {
		if o.Sector == outcomes[0].Sector {
			wanted.Weights, energies = append(wanted.Weights, whole.Weights[o.Column]), append(energies, o.Energy)
		}
	}
	slices.Sort(wanted.Weights)
	slices.Reverse(wanted.Weights)
	return wanted, energies
}
