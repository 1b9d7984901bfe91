// Package observable follows one-electron properties through the levels of a search, and extrapolates them.
package observable

import (
	"fmt"
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"gonum.org/v1/gonum/floats"
)

// Operator is Constant + Σ Matrix[p,q] a†(p) a(q), summed over spin.
type Operator struct {
	Name     string
	Constant float64
	Matrix   linalg.Matrix[float64]
}

// Narrow returns operators over the correlated orbitals of a problem that has so many. Frozen and active
// list those from 1, or are nil if all are correlated. An operator may be over either set.
func Narrow(operators []Operator, orbitals int, frozen, active []int) (narrowed []Operator, err error) {
	places := make([]int, len(active))
	for i, p := range active {
		places[i] = p - 1
	}
	for _, o := range operators {
		switch n := o.Matrix.Rows; {
		case n == orbitals && active != nil:
			for _, p := range frozen {
				o.Constant += 2 * o.Matrix.At(p-1, p-1)
			}
			o.Matrix = o.Matrix.Pick(places)
		case n != orbitals && n != len(active):
			return nil, fmt.Errorf("the operator %s is over %d orbitals, but the problem has %d", o.Name, n, orbitals)
		}
		narrowed = append(narrowed, o)
	}
	return narrowed, nil
}

// contract returns Σ O[p,q] ⟨a†(p) a(q)⟩, given the matrix of ⟨a†(q) a(p)⟩.
func (o Operator) contract(density []float64) (sum float64) {
	n := o.Matrix.Rows
	for pq, value := range o.Matrix.Data {
		sum += value * density[pq%n*n+pq/n]
	}
	return sum
}

// spread returns the size of O|ψ⟩ outside ψ, as if ψ were a determinant with its density: 2 tr(OᵀhOd), with d
// the density of one spin and h = 1 - d. Only those elements count that symmetry allows.
func (o Operator) spread(density []float64, allowed func(p, q int) bool) float64 {
	n := o.Matrix.Rows
	part := linalg.New[float64](n, n)
	for pq, value := range o.Matrix.Data {
		if allowed(pq/n, pq%n) {
			part.Data[pq] = value
		}
	}
	d := linalg.Square(n, floats.ScaleTo(make([]float64, n*n), 0.5, density))
	right := linalg.Mul(part, d)
	return math.Sqrt(2 * max(floats.Dot(part.Data, right.Data)-floats.Dot(linalg.Mul(d, part).Data, right.Data), 0))
}
