package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/display/figure"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
)

// compareWeights runs Algorithm 1 with each weight rule, on the interval that the
// exact eigenvalues give: from (λ_p + λ_(p+1))/2 to (λ_1 + λ_n)/2.
func (e *experiment) compareWeights(ctx context.Context, m *smallMatrix) error {
	top, err := e.eigenpairs(ctx, negated{m.operator}, 1, 1)
	if err != nil {
		return err
	}
	lowest, next, largest := m.values[:smallStates], m.values[smallStates], -top.ritzValues()[0]
	low, high := (lowest[smallStates-1]+next)/2, (lowest[0]+largest)/2
	start, steps, err := m.descendBelow(ctx, low, e.spareMemory())
	if err != nil {
		return err
	}
	table := &paperTable{name: "weights", title: fmt.Sprintf(
		"WTPM-CD on %s to an error of 1e-3, after %d common steps (figure 4.3; the paper ranks gap, even, random)", m.name, steps)}
	table.add("weights|condition number|error|iterations|steps|w1|w2|w3|w4|w5")
	chart := figure.Chart{Title: m.name, X: figure.Axis{Label: "Relative iteration"}, Y: figure.Axis{Label: "Largest error", Log: true}}
	for i, weighting := range []cd.Weighting{
		{Rule: cd.GapWeights}, {Rule: cd.EvenWeights},
		{Rule: cd.RandomWeights, Seed: 1}, {Rule: cd.RandomWeights, Seed: 2}, {Rule: cd.RandomWeights, Seed: 3},
	} {
		name := string(weighting.Rule)
		if weighting.Rule == cd.RandomWeights {
			name += fmt.Sprintf(" %d", weighting.Seed)
		}
		e.progress("%s: WTPM-CD, weights %s", m.name, name)
		settings := m.singleSettings()
		if settings.Objective, err = weighting.Objective(lowest, low, high); err != nil {
			return err
		}
		settings.Start = rescaled(start, settings.Objective, lowest)
		t, err := m.followSingle(ctx, settings, e.spareMemory())
		if err != nil {
			return err
		}
		table.add("%s|%.0f|%s|%s", name, settings.Objective.Condition(lowest, next, largest), t.outcome(t.ownError), cells("%.3f", settings.Objective.Weights))
		chart.Series = append(chart.Series, t.series(name, i, figure.Solid, t.ownError))
	}
	picture := figure.Figure{Name: m.name + "-weights", Charts: []figure.Chart{chart}}
	return cmp.Or(e.save([]*paperTable{table}, picture), e.show(table))
}

// descendBelow runs Algorithm 1 with the usual weights until all Ritz values are
// below a bound, and returns X and the steps taken. A unit vector whose diagonal
// element is above μw_p will not do as a start: its first step makes it zero.
func (m *smallMatrix) descendBelow(ctx context.Context, bound float64, memory int64) (x columns.Rows[columns.Number, float64], steps int64, err error) {
	single, err := cd.NewSingle(columns.NewMatrix(m.operator), m.singleSettings())
	if err != nil {
		return x, 0, err
	}
	defer single.Free()
	for single.Steps() < maxRelativeIterations*int64(m.operator.Dimension()) {
		s, err := sampleSingle(ctx, single, cd.Limits{Steps: single.Steps() + 100, Memory: memory})
		if err != nil {
			return x, 0, err
		}
		if slices.Max(s.ritz) < bound {
			x = single.X()
			x.Keys, x.Values.Data = slices.Clone(x.Keys), slices.Clone(x.Values.Data)
			return x, s.steps, nil
		}
	}
	return x, 0, errors.New("bench: the descent found no start for the exact weights")
}

// rescaled returns X with each column at the norm that it has at the minimum.
func rescaled(x columns.Rows[columns.Number, float64], o cd.Objective, lowest []float64) columns.Rows[columns.Number, float64] {
	xx, scale := linalg.Gram(x.Values, x.Values), linalg.New[float64](len(lowest), len(lowest))
	for l, value := range lowest {
		scale.Set(l, l, math.Sqrt(o.SquaredNorm(l, value)/xx.At(l, l)))
	}
	x.Values = linalg.Mul(x.Values, scale)
	return x
}
