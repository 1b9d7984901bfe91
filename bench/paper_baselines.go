package bench

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/parallel"
)

// eigPen returns the objective of Wen, Yang, Liu and Zhang's trace-penalty
// minimisation, with the paper's μ = max(r_p, 1). Barzilai-Borwein descent on it is
// EigPen-B. Its W is the identity, here to within p ulps, as weights must differ.
func eigPen(estimates []float64) cd.Objective {
	p := len(estimates)
	o := cd.Objective{Mu: max(estimates[p-1], 1), Weights: make([]float64, p)}
	for i := range o.Weights {
		o.Weights[i] = 1 + float64(p-i)*0x1p-52
	}
	return o
}

// lobpcg is Knyazev's locally optimal block conjugate gradient method. Each step
// takes the lowest Ritz pairs on the span of the vectors X, their residuals R and
// the last changes P, and multiplies only R by A.
type lobpcg struct {
	pool     *parallel.Pool
	operator ham.Operator[float64]
	shift    float64
	// diagonal, if not nil, preconditions the residuals. It is shifted.
	diagonal []float64

	basis, image linalg.Matrix[float64] // [X R P], and A - shift·I times that
	r, ar        linalg.Matrix[float64]
	values       []float64 // of the shifted A
	residuals    []float64 // norms, before the last step
}

// newLOBPCG returns the method with the Ritz pairs of its start.
func newLOBPCG(ctx context.Context, pool *parallel.Pool, operator ham.Operator[float64], start linalg.Matrix[float64], shift float64) (*lobpcg, error) {
	n, p := start.Rows, start.Cols
	l := &lobpcg{
		pool: pool, operator: operator, shift: shift,
		basis: linalg.New[float64](n, 3*p), image: linalg.New[float64](n, 3*p), r: start, ar: linalg.New[float64](n, p),
	}
	return l, l.extend(ctx)
}

func (l *lobpcg) step(ctx context.Context) error {
	l.residuals = linalg.SumSlices(l.pool, l.r.Rows, l.r.Cols, func(first, last int, sums []float64) {
		for i := first; i < last; i++ {
			for k, value := range l.values {
				r := l.image.At(i, k) - value*l.basis.At(i, k)
				sums[k] += r * r
				if l.diagonal != nil { // kept positive definite, and away from a pole
					r /= math.Abs(l.diagonal[i]-value) + 0.1
				}
				l.r.Set(i, k, r)
			}
		}
	})
	for k, sum := range l.residuals {
		l.residuals[k] = math.Sqrt(sum)
	}
	return l.extend(ctx)
}

// extend puts R into the basis, and replaces X and P.
func (l *lobpcg) extend(ctx context.Context) error {
	if err := columns.Multiply(ctx, l.pool, l.operator, l.shift, l.r, l.ar); err != nil {
		return err
	}
	p := l.r.Cols
	for i := range l.r.Rows {
		copy(l.basis.Row(i)[p:], l.r.Row(i))
		copy(l.image.Row(i)[p:], l.ar.Row(i))
	}
	orthonormaliser, err := linalg.Orthonormaliser(linalg.TallGram(l.pool, l.basis, l.basis))
	if err != nil {
		return err
	}
	if orthonormaliser.Cols < p {
		return linalg.ErrDependent
	}
	values, vectors, err := linalg.RitzIn(orthonormaliser, linalg.TallGram(l.pool, l.basis, l.image))
	if err != nil {
		return err
	}
	l.values = values[:p]
	linalg.EachSlice(l.pool, l.r.Rows, func(first, last int) {
		recombine(l.basis.Slice(first, last), vectors)
		recombine(l.image.Slice(first, last), vectors)
	})
	return nil
}

// recombine sets P to the part of the new X that comes from R and P, and X to that
// plus the part from X. The coefficients are the leading columns of c.
func recombine(block, c linalg.Matrix[float64]) {
	p := block.Cols / 3
	x, change := make([]float64, p), make([]float64, p)
	for i := range block.Rows {
		row := block.Row(i)
		clear(change)
		for k := p; k < 3*p; k++ {
			linalg.AddScaled(change, row[k], c.Row(k)[:p])
		}
		copy(x, change)
		for k := range p {
			linalg.AddScaled(x, row[k], c.Row(k)[:p])
		}
		copy(row, x)
		copy(row[2*p:], change)
	}
}

func (l *lobpcg) ritzValues() []float64 {
	values := make([]float64, len(l.values))
	for k, value := range l.values {
		values[k] = l.shift + value
	}
	return values
}
