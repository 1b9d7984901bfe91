package cd

import (
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

// Objective holds the parameters of f(X) = ½ tr(XᴴAX) + (μ/4) ‖XᴴX - W‖².
type Objective struct {
	// Mu is the penalty parameter μ.
	Mu float64
	// Weights is the diagonal of W, one entry a state, in descending order.
	Weights []float64
}

// Shifted returns the objective that goes with A - shift·I. It has the same
// gradient and minimisers, and its values differ by a constant.
func (o Objective) Shifted(shift float64) Objective {
	weights := make([]float64, len(o.Weights))
	for i, w := range o.Weights {
		weights[i] = w - shift/o.Mu
	}
	return Objective{Mu: o.Mu, Weights: weights}
}

// SquaredNorm returns w_i - λ/μ, the squared norm at which column i is stationary
// if it is an eigenvector of the eigenvalue λ.
func (o Objective) SquaredNorm(i int, lambda float64) float64 {
	return o.Weights[i] - lambda/o.Mu
}

// Value returns f(X) from the p×p matrices XᴴAX and XᴴX.
func Value[T ham.Scalar](o Objective, xax, xx []T) float64 {
	p := len(o.Weights)
	var trace, penalty float64
	for i := range p {
		trace += linalg.Real(xax[i*p+i])
		for j := range p {
			penalty += linalg.Abs2(excess(o, xx, i, j))
		}
	}
	return trace/2 + o.Mu/4*penalty
}

// excess returns the element (i, j) of XᴴX - W.
func excess[T ham.Scalar](o Objective, xx []T, i, j int) T {
	element := xx[i*len(o.Weights)+j]
	if i == j {
		element -= linalg.From[T](o.Weights[i])
	}
	return element
}

// Line describes X + tΔ by p×p matrices.
type Line[T ham.Scalar] struct {
	// DAX and DAD are ΔᴴAX and ΔᴴAΔ. Only their diagonals are read.
	DAX, DAD []T
	// XX, XD and DD are XᴴX, XᴴΔ and ΔᴴΔ.
	XX, XD, DD []T
}

// Quartic returns f(X + tΔ) - f(X) for real t. With E = XᴴX - W, B = XᴴΔ + ΔᴴX
// and C = ΔᴴΔ, that is
//
//	t·Re tr(ΔᴴAX) + ½t²·tr(ΔᴴAΔ) + (μ/4) (‖E + tB + t²C‖² - ‖E‖²)
func (l Line[T]) Quartic(o Objective) Quartic {
	p := len(o.Weights)
	var q Quartic
	for i := range p {
		q[0] += linalg.Real(l.DAX[i*p+i])
		q[1] += linalg.Real(l.DAD[i*p+i]) / 2
		for j := range p {
			e, b, c := excess(o, l.XX, i, j), l.XD[i*p+j]+linalg.Conj(l.XD[j*p+i]), l.DD[i*p+j]
			q[0] += o.Mu / 2 * linalg.Inner(e, b)
			q[1] += o.Mu / 4 * (linalg.Abs2(b) + 2*linalg.Inner(e, c))
			q[2] += o.Mu / 2 * linalg.Inner(b, c)
			q[3] += o.Mu / 4 * linalg.Abs2(c)
		}
	}
	return q
}
