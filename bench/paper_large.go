package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/display/figure"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
)

var largeTolerances = [...]float64{1e-2, 1e-3, 1e-4}

// largeSystem is a molecule of section 4.2, with the paper's settings and results.
type largeSystem struct {
	name    string
	weights []float64
	epsilon float64
	// exact is what errors are measured from: selected CI on over five million
	// determinants with PT2, extrapolated, and good to 3e-6.
	exact []float64
	// published holds, for each tolerance, the energies, the seconds and nnz(Y).
	published [len(largeTolerances)][5]float64
	sector    ham.Sector
}

func (e *experiment) largeSystems() ([]largeSystem, error) {
	systems := []largeSystem{{
		name: "h2o_ccpvdz", weights: []float64{-75, -75.175, -75.35}, epsilon: 1e-6,
		exact: []float64{-76.241860, -75.894337, -75.860486},
		published: [...][5]float64{
			{-76.24141, -75.88563, -75.86844, 378, 5.10e7},
			{-76.24182, -75.89341, -75.86120, 2179, 5.16e7},
			{-76.24186, -75.89430, -75.86050, 8653, 5.16e7},
		},
	}, {
		name: "c2_ccpvdz", weights: []float64{-75.138, -75.238, -75.338}, epsilon: 3e-8,
		exact: []float64{-75.731961, -75.642572, -75.633214},
		published: [...][5]float64{
			{-75.72888, -75.63648, -75.63609, 560, 3.03e8},
			{-75.73193, -75.64174, -75.63398, 34248, 1.26e9},
			{-75.73196, -75.64250, -75.63327, 102503, 1.27e9},
		},
	}}
	for i := range systems {
		path := filepath.Join(e.Molecules, systems[i].name+".fcidump.gz")
		var err error
		if systems[i].sector, err = e.molecule(path); err != nil {
			return nil, err
		}
		if orbitals := systems[i].sector.Integrals.Orbitals; columns.KeyWords(orbitals) > 1 {
			return nil, fmt.Errorf("%s has %d orbitals, and is not the paper's molecule", path, orbitals)
		}
	}
	return systems, nil
}

// large runs section 4.2, and saves each system as it ends.
func (e *experiment) large(ctx context.Context, systems []largeSystem) error {
	for _, system := range systems {
		e.progress("%s: WTPM-CD for at most %v", system.name, e.MaxTime)
		t, end, err := e.followLarge(ctx, system)
		if err != nil {
			return fmt.Errorf("%s: %w", system.name, err)
		}
		table := system.table(t, end)
		if err := cmp.Or(e.save([]*paperTable{table}, system.figure(t)), e.show(table), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// followLarge returns the course of Algorithm 1, and what ended it.
func (e *experiment) followLarge(ctx context.Context, system largeSystem) (t trace, end string, err error) {
	ctx, cancel := context.WithTimeout(ctx, e.MaxTime)
	defer cancel()
	began, memory := time.Now(), e.spareMemory()
	single, err := cd.NewSingle(columns.NewHamiltonian[[1]uint64](system.sector), cd.SingleSettings[[1]uint64, float64]{
		Objective: cd.Objective{Mu: 1, Weights: system.weights}, Epsilon: system.epsilon,
	})
	if err != nil {
		return t, "", err
	}
	defer single.Free()
	t, err = follow(system.exact, largeTolerances[len(largeTolerances)-1], math.Inf(1), func() (sample, error) {
		s, err := sampleSingle(ctx, single, cd.Limits{Steps: single.Steps()*51/50 + 100, Memory: memory})
		s.at = time.Since(began).Seconds()
		return s, err
	})
	switch {
	case errors.Is(err, errMemory):
		return t, "memory limit", nil
	case errors.Is(err, context.DeadlineExceeded):
		return t, "time limit", nil
	case errors.Is(err, context.Canceled):
		return t, "interrupted", nil
	}
	return t, "converged", err
}

func (system largeSystem) table(t trace, end string) *paperTable {
	table := &paperTable{name: system.name, title: fmt.Sprintf("WTPM-CD on %s, of dimension %v (the paper's table 4.4)", system.name, system.sector.Dimension())}
	table.add("when|energies|E1|E2|E3|error|seconds|nnz(Y)|steps")
	ours := func(when, kind string, s sample, values []float64) {
		table.add("%s|%s|%s|%.1e|%.0f|%.2e|%d", when, kind, cells("%.5f", values), t.worst(values), s.at, float64(s.inY), s.steps)
	}
	for i, tolerance := range largeTolerances {
		when, published := fmt.Sprintf("error %.0e", tolerance), system.published[i]
		table.add("%s|paper|%s|%.1e|%.0f|%.2e|-", when, cells("%.5f", published[:3]), t.worst(published[:3]), published[3], published[4])
		if s, reached := t.first(t.ownError, tolerance); reached {
			ours(when, "quotients", s, s.energies)
		}
		if s, reached := t.first(t.ritzError, tolerance); reached {
			ours(when, "Ritz", s, s.ritz)
		}
	}
	last := t.samples[len(t.samples)-1]
	ours(end, "quotients", last, last.energies)
	ours(end, "Ritz", last, last.ritz)
	return table
}

func (system largeSystem) figure(t trace) figure.Figure {
	axis := figure.Axis{Label: "Seconds", Log: true}
	chart := figure.Chart{Title: system.name + ": quotients, and Ritz values dashed", X: axis, Y: figure.Axis{Label: "Absolute error (Eh)", Log: true}}
	for l, exact := range system.exact {
		ritz := t.series(stateName(l)+", Ritz", l, figure.Dashed, func(s sample) float64 { return math.Abs(s.ritz[l] - exact) })
		ritz.Unlisted = true
		chart.Series = append(chart.Series, t.series(stateName(l), l, figure.Solid, func(s sample) float64 { return math.Abs(s.energies[l] - exact) }), ritz)
	}
	return figure.Figure{Name: system.name + "-convergence", Charts: []figure.Chart{chart, t.storageChart(system.name, axis)}}
}
