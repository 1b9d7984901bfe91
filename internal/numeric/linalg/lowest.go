package linalg

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"
)

// Lowest returns the count lowest eigenvalues of a real symmetric matrix, or all if it has
// fewer, and their orthonormal eigenvectors as rows. It overwrites the matrix, whose
// lower triangle may be zero. Residuals are below about 1e-11 of the norm.
//
// For a few vectors it is several times faster than Eigen: it finds those of the tridiagonal
// form by inverse iteration.
func Lowest(a Matrix[float64], count int) ([]float64, Matrix[float64], error) {
	n := a.Rows
	norm := floats.Norm(a.Data, math.Inf(1))
	if slices.ContainsFunc(a.Data, notFinite) {
		return nil, Matrix[float64]{}, ErrNotFinite
	}
	if n == 0 {
		return nil, Matrix[float64]{}, nil
	}
	_, exponent := math.Frexp(norm)
	unit := math.Ldexp(1, max(exponent-1, -1022))
	floats.Scale(1/unit, a.Data)

	t, factors := tridiagonal{make([]float64, n), make([]float64, n-1)}, make([]float64, n)
	lapack.Implementation{}.Dsytd2(blas.Upper, n, a.Data, n, t.diagonal, t.beside, factors)
	values := slices.Clone(t.diagonal)
	if !(lapack.Implementation{}).Dsterf(n, values, slices.Clone(t.beside)) {
		return nil, Matrix[float64]{}, ErrNoEigen
	}
	vectors := t.vectors(values[:min(count, n)], max(-values[0], values[n-1], 1))

	// Reflection i is I - factor·vvᵀ, where v is column i+1 of a down to a 1 in row i.
	v := make([]float64, n)
	for i, factor := range factors[:n-1] {
		for k := range i {
			v[k] = a.At(k, i+1)
		}
		v[i] = 1
		for j := range vectors.Rows {
			x := vectors.Row(j)[:i+1]
			floats.AddScaled(x, -factor*floats.Dot(x, v[:i+1]), v[:i+1])
		}
	}
	floats.Scale(unit, values)
	return values[:vectors.Rows], vectors, nil
}

// tridiagonal is a symmetric matrix.
type tridiagonal struct{ diagonal, beside []float64 }

// vectors returns orthonormal eigenvectors for the lowest eigenvalues. The shifts stay further
// from those than rounding does, so that all vectors of a degenerate set grow alike.
func (t tridiagonal) vectors(values []float64, norm float64) Matrix[float64] {
	const iterations, offset = 3, 1e-13
	n, random := len(t.diagonal), rand.New(rand.NewPCG(1, 1))
	vectors, work := New[float64](len(values), n), New[float64](3, n)
	for j, value := range values {
		x, shift := vectors.Row(j), value-offset*norm
		for i := range x {
			x[i] = random.NormFloat64()
		}
		for done := 0; done < iterations; {
			if !t.solve(shift, x, work) {
				shift -= offset * norm
				continue
			}
			for k := range 2 * j { // twice, against rounding
				floats.AddScaled(x, -floats.Dot(x, vectors.Row(k%j)), vectors.Row(k%j))
			}
			floats.Scale(1/floats.Norm(x, 2), x)
			done++
		}
	}
	return vectors
}

// solve replaces x by (T - shift)⁻¹x. If that is singular it returns false, and x is any vector.
func (t tridiagonal) solve(shift float64, x []float64, work Matrix[float64]) bool {
	below, diagonal, above := work.Row(0), work.Row(1), work.Row(2)
	copy(below, t.beside)
	copy(diagonal, t.diagonal)
	copy(above, t.beside)
	floats.AddConst(-shift, diagonal)
	return lapack.Implementation{}.Dgtsv(len(x), 1, below, diagonal, above, x, 1)
}
