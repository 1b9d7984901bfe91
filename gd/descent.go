// Package gd minimises the weighted trace-penalty objective of package cd by
// gradient descent on dense vectors:
//
//	X ← X - α·G,   G = AX + μX(XᴴX - W)
//
// A step multiplies A by one n×p matrix, and four such matrices are kept. Results
// are the same to the last bit for any number of workers.
package gd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Settings holds the parameters of a descent.
type Settings[T ham.Scalar] struct {
	Objective cd.Objective
	// Rule chooses the step length. Empty selects BarzilaiBorwein.
	Rule StepRule
	// Step is the length for Fixed.
	Step float64
	// Start is the first X. Its Rayleigh quotients must lie below μw_p. The zero
	// value selects the unit vectors of the p lowest diagonal elements. To give
	// another, assign its fields, which package cd lists. The key of row i is [1]uint64{i}.
	Start columns.Rows[columns.Number, T]
	// MaxMemory caps the bytes of the vectors. Zero selects no cap.
	MaxMemory int64
}

// Descent is a gradient descent that can be stopped and resumed.
type Descent[T ham.Scalar] struct {
	pool      *parallel.Pool
	operator  ham.Operator[T]
	shift     float64      // taken off the diagonal of A, to keep the sums small
	objective cd.Objective // for the shifted A
	lengths   lengths

	x, ax, g, ag linalg.Matrix[T] // n×p
	xx, xax      linalg.Matrix[T] // p×p
	gg           float64          // ‖G‖²
	steps        int64
}

// New returns the descent before its first step. It multiplies the start by A, and
// returns the context's error if that is cut short.
func New[T ham.Scalar](ctx context.Context, pool *parallel.Pool, operator ham.Operator[T], settings Settings[T]) (*Descent[T], error) {
	n, p, start := operator.Dimension(), len(settings.Objective.Weights), settings.Start
	if err := settings.check(n); err != nil {
		return nil, err
	}
	if len(start.Keys) == 0 {
		start, _ = columns.Units(columns.NewMatrix(operator), p)
	}
	if err := start.Check(p); err != nil {
		return nil, err
	}
	d := &Descent[T]{
		pool: pool, operator: operator, lengths: lengths{rule: settings.Rule, fixed: settings.Step},
		x: linalg.New[T](n, p), ax: linalg.New[T](n, p), g: linalg.New[T](n, p), ag: linalg.New[T](n, p),
	}
	for i, key := range start.Keys {
		if key[0] >= uint64(n) {
			return nil, fmt.Errorf("gd: the start has row %d, in a matrix of dimension %d", key[0], n)
		}
		linalg.AddScaled(d.x.Row(int(key[0])), 1, start.Values.Row(i))
	}
	d.shift = operator.Diagonal(int(start.Keys[0][0]))
	d.objective = settings.Objective.Shifted(d.shift)
	if err := columns.Multiply(ctx, pool, operator, d.shift, d.x, d.ax); err != nil {
		return nil, err
	}
	d.measure()
	d.lengths.ceiling = d.value()
	_, _, dependent := d.Ritz()
	if err := cmp.Or(dependent, settings.Objective.Check(slices.Max(d.Quotients()))); err != nil {
		return nil, err
	}
	return d, nil
}

func (s Settings[T]) check(dimension int) error {
	if err := s.Objective.Check(math.Inf(-1)); err != nil {
		return err
	}
	if !slices.Contains([]StepRule{"", BarzilaiBorwein, Exact, Fixed}, s.Rule) {
		return fmt.Errorf("gd: unknown step rule %q: use bb, exact or fixed", s.Rule)
	}
	if s.Rule == Fixed && (!(s.Step > 0) || math.IsInf(s.Step, 0)) {
		return fmt.Errorf("gd: the fixed step is %g, but must be positive and finite", s.Step)
	}
	return fit(big.NewInt(int64(dimension)), rowBytes[T](len(s.Objective.Weights)), s.MaxMemory)
}

// ErrDiverged is wrapped by the error of a descent whose fixed step is too long.
var ErrDiverged = errors.New("gd: the descent diverges")

// Run makes steps until a limit is met, and may be called again. Its stopping rule
// is that no residual norm exceeds limits.Tolerance. A step allocates nothing of
// size, so limits.Memory plays no part.
func (d *Descent[T]) Run(ctx context.Context, limits cd.Limits) (cd.Stop, error) {
	for {
		if limits.Tolerance > 0 {
			// Columns may be dependent for a step or two, and then have no Ritz pairs.
			if norms, err := d.Residuals(); err == nil && slices.Max(norms) <= limits.Tolerance {
				return cd.StopSettled, nil
			}
		}
		if stop := limits.Reached(ctx, d.steps); stop != "" {
			return stop, nil
		}
		if err := d.step(ctx); errors.Is(err, ErrDiverged) {
			return "", err
		} // any other error is the context's
	}
}

// Steps returns the number of steps so far.
func (d *Descent[T]) Steps() int64 { return d.steps }

// X returns the iterate. It is valid until the next Run, and must not be changed.
func (d *Descent[T]) X() linalg.Matrix[T] { return d.x }

// GradientNorm returns the Frobenius norm of the gradient.
func (d *Descent[T]) GradientNorm() float64 { return math.Sqrt(d.gg) }

// Quotients returns the Rayleigh quotient of each column. Only the first is an
// upper bound.
func (d *Descent[T]) Quotients() []float64 {
	return linalg.Quotients(d.xax, d.xx, d.shift)
}

// Ritz returns the ascending Ritz values on the span of X, which are upper bounds,
// and the matrix C for which XC holds the Ritz vectors.
func (d *Descent[T]) Ritz() ([]float64, linalg.Matrix[T], error) {
	return linalg.ShiftedRitz(d.xax, d.xx, d.shift)
}

// Residuals returns ‖Av - θv‖ for each Ritz pair. Some eigenvalue lies within that
// distance of θ.
func (d *Descent[T]) Residuals() ([]float64, error) {
	values, rotation, err := linalg.Ritz(d.xax, d.xx)
	if err != nil {
		return nil, err
	}
	scaled := linalg.New[T](rotation.Rows, rotation.Cols) // -CΘ
	for i, element := range rotation.Data {
		scaled.Data[i] = element * linalg.From[T](-values[i%len(values)])
	}
	norms := linalg.SumSlices(d.pool, d.x.Rows, len(values), func(first, last int, sums []float64) {
		residual := linalg.Mul(d.ax.Slice(first, last), rotation)
		residual.AddMul(d.x.Slice(first, last), scaled)
		for i := range residual.Rows {
			for l, element := range residual.Row(i) {
				sums[l] += linalg.Abs2(element)
			}
		}
	})
	for l := range norms {
		norms[l] = math.Sqrt(norms[l])
	}
	return norms, nil
}
