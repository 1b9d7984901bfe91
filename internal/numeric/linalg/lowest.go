package linalg

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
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
	return LowestPolling(a, count, func() {})
}

// LowestPolling is Lowest for a matrix so large that it calls poll after every O(n²) operations.
func LowestPolling(a Matrix[float64], count int, poll func()) ([]float64, Matrix[float64], error) {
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

	t, factors := reduce(a, poll)
	t.flush()
	values := slices.Clone(t.diagonal)
	if !(lapack.Implementation{}).Dsterf(n, values, slices.Clone(t.beside)) {
		return nil, Matrix[float64]{}, ErrNoEigen
	}
	vectors := t.vectors(values[:min(count, n)], max(-values[0], values[n-1], 1))

	// Reflection i is I - factor·vvᵀ, where v is column i+1 of a down to a 1 in row i.
	v := make([]float64, n)
	for i, factor := range factors[:n-1] {
		poll()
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

// flush zeroes what lies far below the rounding error of a matrix of norm 1. Gonum's Dsterf would
// rescale a block of such elements, and panics there.
func (t tridiagonal) flush() {
	for _, list := range [][]float64{t.diagonal, t.beside} {
		for i, value := range list {
			if math.Abs(value) < 0x1p-106 {
				list[i] = 0
			}
		}
	}
}

// reduce takes a to tridiagonal form by Householder reflections I - factor·vvᵀ, from the last
// column up, and leaves each v above the diagonal in its column:
//
//	y = factor·Av,   w = y - ½ factor (yᵀv) v,   A ← A - vwᵀ - wvᵀ
func reduce(a Matrix[float64], poll func()) (t tridiagonal, factors []float64) {
	n, kernels := a.Rows, blas64.Implementation()
	t, factors = tridiagonal{make([]float64, n), make([]float64, n-1)}, make([]float64, n)
	w := make([]float64, n)
	for size := n - 1; size > 0; size-- {
		poll()
		v, last := a.Data[size:], size-1
		t.beside[last], factors[last] = lapack.Implementation{}.Dlarfg(size, a.At(last, size), v, n)
		if a.Set(last, size, 1); factors[last] != 0 {
			kernels.Dsymv(blas.Upper, size, factors[last], a.Data, n, v, n, 0, w, 1)
			kernels.Daxpy(size, -0.5*factors[last]*kernels.Ddot(size, w, 1, v, n), v, n, w, 1)
			kernels.Dsyr2(blas.Upper, size, -1, v, n, w, 1, a.Data, n)
		}
	}
	for i := range n {
		t.diagonal[i] = a.At(i, i)
	}
	return t, factors
}

// vectors returns orthonormal eigenvectors for the lowest eigenvalues. The shifts stay further
// from those than rounding does, so that all vectors of a degenerate set grow alike.
func (t tridiagonal) vectors(values []float64, norm float64) Matrix[float64] {
	const iterations, offset, cluster = 3, 1e-13, 1e-3 // further apart, vectors come out orthogonal
	n, random := len(t.diagonal), rand.New(rand.NewPCG(1, 1))
	vectors, work := New[float64](len(values), n), New[float64](3, n)
	first := 0
	for j, value := range values {
		for value-values[first] > cluster*norm {
			first++
		}
		x, shift := vectors.Row(j), value-offset*norm
		for i := range x {
			x[i] = random.NormFloat64()
		}
		for done := 0; done < iterations; {
			if !t.solve(shift, x, work) {
				shift -= offset * norm
				continue
			}
			for k := range 2 * (j - first) { // twice, against rounding
				near := vectors.Row(first + k%(j-first))
				floats.AddScaled(x, -floats.Dot(x, near), near)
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
