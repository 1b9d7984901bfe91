package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/gd"
	"github.com/wtpm-fci/wtpm/internal/display/figure"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// sample is the state of a run at one moment.
type sample struct {
	steps int64
	// at is the iteration, relative for coordinate descent, or the time in seconds.
	at float64
	// energies are the method's own estimates: for WTPM, the columns' Rayleigh quotients.
	energies, ritz []float64
	inX, inY       int64 // non-zero elements
}

// trace is the course of one run.
type trace struct {
	exact   []float64
	samples []sample
}

// worst returns the paper's error: the largest over the states.
func (t trace) worst(values []float64) float64 {
	worst := 0.0
	for l, value := range values {
		worst = max(worst, math.Abs(value-t.exact[l]))
	}
	return worst
}

func (t trace) ownError(s sample) float64  { return t.worst(s.energies) }
func (t trace) ritzError(s sample) float64 { return t.worst(s.ritz) }

// first returns the first sample whose error is within the tolerance, or the last
// one and false.
func (t trace) first(errorOf func(sample) float64, tolerance float64) (sample, bool) {
	for _, s := range t.samples {
		if errorOf(s) <= tolerance {
			return s, true
		}
	}
	return t.samples[len(t.samples)-1], false
}

// series draws a quantity against sample.at.
func (t trace) series(name string, colour int, style figure.Style, of func(sample) float64) figure.Series {
	series := figure.Series{Name: name, Colour: colour, Style: style}
	for _, s := range t.samples {
		series.Points = append(series.Points, figure.Point{X: s.at, Y: of(s)})
	}
	return series
}

// storageChart draws the non-zero elements of coordinate descent.
func (t trace) storageChart(title string, x figure.Axis) figure.Chart {
	return figure.Chart{Title: title, X: x, Y: figure.Axis{Label: "Non-zero elements", Log: true}, Series: []figure.Series{
		t.series("nnz(Y)", 0, figure.Solid, func(s sample) float64 { return float64(s.inY) }),
		t.series("nnz(X)", 1, figure.Solid, func(s sample) float64 { return float64(s.inX) }),
	}}
}

// follow takes samples until the method's own error is within the tolerance, or
// sample.at reaches the limit. After an error the trace so far is valid.
func follow(exact []float64, tolerance, limit float64, next func() (sample, error)) (trace, error) {
	t := trace{exact: exact}
	for {
		s, err := next()
		if s.energies != nil {
			t.samples = append(t.samples, s)
		}
		if err != nil || t.ownError(s) <= tolerance || s.at >= limit {
			return t, err
		}
	}
}

// sampleSingle runs Algorithm 1 up to the limits. It returns a sample even if the
// context or the memory ended the run.
func sampleSingle[K sparsevec.Key](ctx context.Context, single *cd.Single[K, float64], limits cd.Limits) (sample, error) {
	stop := single.Run(ctx, limits)
	ritz, _, err := single.Ritz()
	if err != nil {
		return sample{}, err
	}
	s := sample{steps: single.Steps(), energies: single.Quotients(), ritz: ritz}
	s.inX, s.inY = single.NonZeros()
	if stop == cd.StopMemory {
		return s, errMemory
	}
	return s, ctx.Err()
}

var errMemory = errors.New("bench: the memory limit was reached")

// followSingle samples Algorithm 1 about twenty times in each relative iteration,
// which is np/(p+2) steps.
func (m *smallMatrix) followSingle(ctx context.Context, settings cd.SingleSettings[columns.Number, float64], memory int64) (trace, error) {
	single, err := cd.NewSingle(columns.NewMatrix(m.operator), settings)
	if err != nil {
		return trace{}, err
	}
	defer single.Free()
	perIteration := float64(m.operator.Dimension()) * smallStates / (smallStates + 2)
	return follow(m.values, smallTolerance, maxRelativeIterations, func() (sample, error) {
		s, err := sampleSingle(ctx, single, cd.Limits{Steps: single.Steps() + int64(math.Ceil(perIteration/20)), Memory: memory})
		s.at = float64(s.steps) / perIteration
		return s, err
	})
}

// followDescent samples Barzilai-Borwein descent at every step. If ritz is set, the
// Ritz values are the method's own estimates.
func (e *experiment) followDescent(ctx context.Context, m *smallMatrix, objective cd.Objective, ritz bool) (trace, error) {
	descent, err := gd.New(ctx, e.pool, m.operator, gd.Settings[float64]{Objective: objective, Start: m.start, MaxMemory: e.spareMemory()})
	if err != nil {
		return trace{}, err
	}
	return follow(m.values, smallTolerance, maxIterations, func() (s sample, err error) {
		if _, err := descent.Run(ctx, cd.Limits{Steps: descent.Steps() + 1}); err != nil {
			return s, err
		}
		s = sample{steps: descent.Steps(), at: float64(descent.Steps()), energies: descent.Quotients()}
		if s.ritz, _, err = descent.Ritz(); ritz {
			s.energies = s.ritz
		}
		return s, cmp.Or(err, ctx.Err())
	})
}

func (e *experiment) followLOBPCG(ctx context.Context, m *smallMatrix) (trace, error) {
	start, shift := denseStart(m.operator, m.start)
	l, err := newLOBPCG(ctx, e.pool, m.operator, start, shift)
	if err != nil {
		return trace{}, err
	}
	var steps int64
	return follow(m.values, smallTolerance, maxIterations, func() (sample, error) {
		err := l.step(ctx)
		steps++
		return sample{steps: steps, at: float64(steps), energies: l.ritzValues(), ritz: l.ritzValues()}, err
	})
}

func stateName(l int) string { return fmt.Sprintf("State %d", l+1) }
