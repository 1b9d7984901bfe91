package linalg

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The errors of this package.
var (
	ErrNotFinite = errors.New("dense: a matrix element is infinite or not a number")
	ErrNoEigen   = errors.New("dense: the eigenvalue iteration did not converge")
	ErrDependent = errors.New("dense: the vectors are linearly dependent")
)

// Eigen returns the ascending eigenvalues of the Hermitian matrix a, and its
// orthonormal eigenvectors as columns. It reads the upper triangle.
func Eigen[T Scalar](a Matrix[T]) ([]float64, Matrix[T], error) {
	if a.Rows == 0 {
		return nil, Matrix[T]{}, nil
	}
	symmetric := embed(a)
	if slices.ContainsFunc(symmetric.RawSymmetric().Data, notFinite) {
		return nil, Matrix[T]{}, ErrNotFinite
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric, true) {
		return nil, Matrix[T]{}, ErrNoEigen
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	if data, isReal := any(vectors.RawMatrix().Data).([]T); isReal {
		return eigen.Values(nil), Square(a.Rows, data), nil
	}
	values, halved := halve[T](eigen.Values(nil), &vectors)
	return values, halved, nil
}

func notFinite(x float64) bool { return math.IsNaN(x - x) }

// embed returns a real matrix as it is, and A + iB as the real symmetric matrix
// [A -B; B A], because gonum has no complex eigensolver.
func embed[T Scalar](a Matrix[T]) *mat.SymDense {
	n, size := a.Rows, a.Rows
	if IsComplex[T]() {
		size *= 2
	}
	symmetric := mat.NewSymDense(size, nil)
	for i := range n {
		for j := i; j < n; j++ {
			symmetric.SetSym(i, j, Real(a.At(i, j)))
			if size > n {
				symmetric.SetSym(n+i, n+j, Real(a.At(i, j)))
			}
			if size > n && i != j {
				symmetric.SetSym(i, n+j, -Imag(a.At(i, j)))
				symmetric.SetSym(j, n+i, Imag(a.At(i, j)))
			}
		}
	}
	return symmetric
}

// halve picks n complex eigenvectors from the 2n of the embedding, which holds
// each as z and as iz. Gram-Schmidt with pivoting does so in degenerate sets too.
func halve[T Scalar](doubled []float64, embedded *mat.Dense) ([]float64, Matrix[T]) {
	n := len(doubled) / 2
	candidates, norms := New[T](2*n, n), make([]float64, 2*n)
	for k := range 2 * n {
		for i := range n {
			candidates.Set(k, i, FromParts[T](embedded.At(i, k), embedded.At(n+i, k)))
		}
		norms[k] = 1
	}
	picked := make([]int, n)
	for i := range picked {
		picked[i] = floats.MaxIdx(norms)
		pivot, length := candidates.Row(picked[i]), From[T](math.Sqrt(norms[picked[i]]))
		for j := range pivot {
			pivot[j] /= length
		}
		norms[picked[i]] = 0
		for k := range norms {
			if row := candidates.Row(k); norms[k] > 0 {
				AddScaled(row, -Dot(pivot, row), pivot)
				norms[k] = Real(Dot(row, row))
			}
		}
	}
	slices.Sort(picked)
	values, vectors := make([]float64, n), New[T](n, n)
	for j, k := range picked {
		values[j] = doubled[k]
		for i, value := range candidates.Row(k) {
			vectors.Set(i, j, value)
		}
	}
	return values, vectors
}

// Orthonormaliser returns a matrix C for which XC is an orthonormal basis of the
// span of X, given XᴴX. It leaves out directions in which the normalised columns
// of X are dependent to within 1e-6, so C may have fewer columns than X.
func Orthonormaliser[T Scalar](xx Matrix[T]) (Matrix[T], error) {
	const cutoff = 1e-12
	n := xx.Rows
	scales, normalised := make([]T, n), New[T](n, n)
	for i := range n {
		if norm := Real(xx.At(i, i)); norm > 0 {
			scales[i] = From[T](1 / math.Sqrt(norm))
		}
		for k := range i + 1 {
			normalised.Set(k, i, scales[k]*(xx.At(k, i)*scales[i]))
		}
	}
	values, vectors, err := Eigen(normalised)
	if err != nil {
		return Matrix[T]{}, err
	}
	dropped, _ := slices.BinarySearch(values, cutoff)
	basis := New[T](n, n-dropped)
	for i := range n {
		for j := dropped; j < n; j++ {
			basis.Set(i, j-dropped, scales[i]*vectors.At(i, j)*From[T](1/math.Sqrt(values[j])))
		}
	}
	return basis, nil
}

// Ritz returns the ascending Ritz values of A on the span of X, given both
// triangles of XᴴAX and XᴴX, and the matrix C for which the columns of XC are the
// orthonormal Ritz vectors. Each value is an upper bound on the eigenvalue of the
// same rank.
func Ritz[T Scalar](xax, xx Matrix[T]) ([]float64, Matrix[T], error) {
	basis, err := Orthonormaliser(xx)
	if err != nil {
		return nil, Matrix[T]{}, err
	}
	if basis.Cols < xx.Cols {
		return nil, Matrix[T]{}, ErrDependent
	}
	return RitzIn(basis, xax)
}

// RitzIn is Ritz on the span of X·basis, where basis is from Orthonormaliser.
func RitzIn[T Scalar](basis, xax Matrix[T]) ([]float64, Matrix[T], error) {
	values, vectors, err := Eigen(Gram(basis, Mul(xax, basis)))
	if err != nil {
		return nil, Matrix[T]{}, err
	}
	return values, Mul(basis, vectors), nil
}

// ShiftedRitz is Ritz, given Xᴴ(A - shift·I)X in place of XᴴAX.
func ShiftedRitz[T Scalar](xax, xx Matrix[T], shift float64) ([]float64, Matrix[T], error) {
	values, vectors, err := Ritz(xax, xx)
	floats.AddConst(shift, values)
	return values, vectors, err
}

// Quotients returns the Rayleigh quotients of the columns of X, given
// Xᴴ(A - shift·I)X and XᴴX.
func Quotients[T Scalar](xax, xx Matrix[T], shift float64) []float64 {
	quotients := make([]float64, xx.Rows)
	for l := range quotients {
		quotients[l] = shift + Real(xax.At(l, l))/Real(xx.At(l, l))
	}
	return quotients
}
