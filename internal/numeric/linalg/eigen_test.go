package linalg_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
)

func diagonal[T ham.Scalar](values ...float64) linalg.Matrix[T] {
	m := linalg.New[T](len(values), len(values))
	for i, value := range values {
		m.Set(i, i, linalg.From[T](value))
	}
	return m
}

// checkPairs checks that V is orthonormal and diagonalises A to the spectrum.
func checkPairs[T ham.Scalar](t *testing.T, a, v linalg.Matrix[T], values, spectrum []float64, tolerance float64) {
	t.Helper()
	ones := make([]float64, len(spectrum))
	for i := range ones {
		ones[i] = 1
	}
	eigentest.Near(t, "values", values, spectrum, tolerance)
	eigentest.Near(t, "VᴴV", linalg.Gram(v, v).Data, diagonal[T](ones...).Data, tolerance)
	eigentest.Near(t, "VᴴAV", linalg.Gram(v, linalg.Mul(a, v)).Data, diagonal[T](spectrum...).Data, tolerance)
}

func TestLowest(t *testing.T) {
	crowd := eigentest.Ladder(60, 0)
	for i := range crowd {
		crowd[i] = float64(i/20) + float64(i%20/2)*1e-13
	}
	for _, spectrum := range [][]float64{{3}, {0, 0, 0}, {-1, 2}, {1, 1, 1, 1}, {-2, -2, -2, 0, 1e-14, 1e-9, 5, 5}, crowd, eigentest.Ladder(30, -4)} {
		for _, c := range []struct {
			mixing, unit float64
			count        int
		}{{0, 1, 100}, {1, 1, 100}, {1, 1, 2}, {1e-6, 1, 25}, {1, 1e-200, 5}, {1, 1e200, 5}} {
			a, _ := eigentest.WithSpectrum[float64](7, spectrum, c.mixing)
			scaled := linalg.Square(len(spectrum), floats.ScaleTo(slices.Clone(a.Data), c.unit, a.Data))
			values, rows, err := linalg.Lowest(scaled, c.count)
			if err != nil {
				t.Fatal(err)
			}
			floats.Scale(1/c.unit, values)
			v := mat.DenseCopyOf(mat.NewDense(rows.Rows, rows.Cols, rows.Data).T()).RawMatrix()
			checkPairs(t, a.Matrix, linalg.Matrix[float64]{Rows: v.Rows, Cols: v.Cols, Data: v.Data}, values, spectrum[:min(c.count, len(spectrum))], 1e-11)
		}
	}
	if _, _, err := linalg.Lowest(diagonal[float64](1, math.Inf(1)), 1); !errors.Is(err, linalg.ErrNotFinite) {
		t.Errorf("an infinity gave the error %v", err)
	}
}

// A seed of many degenerate rows leaves such blocks in its tridiagonal form.
func TestLowestTakesABlockOfTinyElements(t *testing.T) {
	a := diagonal[float64](-1, 1e-140, 2e-140, 3e-140, 1)
	a.Set(1, 2, 1e-140)
	a.Set(2, 3, 1e-140)
	if values, _, err := linalg.Lowest(a, 5); err != nil || !floats.EqualApprox(values, []float64{-1, 0, 0, 0, 1}, 1e-15) {
		t.Errorf("got %v, %v", values, err)
	}
}

func TestEigen(t *testing.T) { eigentest.Both(t, testEigen[float64], testEigen[complex128]) }

func testEigen[T ham.Scalar](t *testing.T) {
	for _, spectrum := range [][]float64{{3}, {-1, 2}, {1, 1, 1, 1}, {-2, -2, -2, 0, 1e-14, 1e-9, 5, 5}, eigentest.Ladder(30, -4)} {
		for _, mixing := range []float64{0, 1} {
			a, _ := eigentest.WithSpectrum[T](7, spectrum, mixing)
			values, vectors, err := linalg.Eigen(a.Matrix)
			if err != nil {
				t.Fatal(err)
			}
			checkPairs(t, a.Matrix, vectors, values, spectrum, 1e-12)
		}
	}
	if _, _, err := linalg.Eigen(diagonal[T](1, math.NaN())); !errors.Is(err, linalg.ErrNotFinite) {
		t.Errorf("a NaN gave the error %v", err)
	}
}

func TestRitz(t *testing.T) { eigentest.Both(t, testRitz[float64], testRitz[complex128]) }

func testRitz[T ham.Scalar](t *testing.T) {
	spectrum := eigentest.Ladder(9, -1)
	a, vectors := eigentest.WithSpectrum[T](1, spectrum, 1)
	mixture := linalg.New[T](9, 4) // of the four lowest eigenvectors, in columns of very different size
	copy(mixture.Data, linalg.Mul(eigentest.Random[T](2, 4, 4), diagonal[T](1e-30, 1, 1e30, 1)).Data)
	x := linalg.Mul(vectors, mixture)
	values, rotation, err := linalg.Ritz(linalg.Gram(x, linalg.Mul(a.Matrix, x)), linalg.Gram(x, x))
	if err != nil {
		t.Fatal(err)
	}
	checkPairs(t, a.Matrix, linalg.Mul(x, rotation), values, spectrum[:4], 1e-11)

	for _, factor := range []T{0, 2} {
		for i := range x.Rows {
			x.Set(i, 3, factor*x.At(i, 1))
		}
		if _, _, err := linalg.Ritz(linalg.Gram(x, linalg.Mul(a.Matrix, x)), linalg.Gram(x, x)); !errors.Is(err, linalg.ErrDependent) {
			t.Errorf("a column that is %v times another gave the error %v", factor, err)
		}
	}
}

func TestScalars(t *testing.T) {
	const z = 3 - 4i
	eigentest.Near(t, "complex results", []complex128{linalg.Conj(z), linalg.Phase(z), linalg.From[complex128](2), linalg.FromParts[complex128](3, -4)},
		[]complex128{3 + 4i, 0.6 - 0.8i, 2, z}, 1e-16)
	eigentest.Near(t, "of a complex number", []float64{linalg.Real(z), linalg.Imag(z), linalg.Abs(z), linalg.Abs2(z), linalg.Inner(z, 1+2i)},
		[]float64{3, -4, 5, 25, -5}, 0)
	eigentest.Near(t, "of a real number", []float64{linalg.Conj(-2.0), linalg.Imag(-2.0), linalg.Abs2(-2.0), linalg.Phase(-2.0), linalg.Phase(0.0)},
		[]float64{-2, 0, 4, -1, 1}, 0)
}
