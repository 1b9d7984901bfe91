// Package eigentest makes matrices whose eigenpairs are known by construction, and
// evaluates the weighted trace-penalty objective by its definition.
package eigentest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

// Operator is a dense Hermitian matrix as a ham.Operator.
type Operator[T ham.Scalar] struct{ linalg.Matrix[T] }

// Dimension implements ham.Operator.
func (a Operator[T]) Dimension() int { return a.Rows }

// Diagonal implements ham.Operator.
func (a Operator[T]) Diagonal(j int) float64 { return linalg.Real(a.At(j, j)) }

// Column implements ham.Operator.
func (a Operator[T]) Column(j int, rows []int, values []T) ([]int, []T) {
	for i := range a.Rows {
		if a.At(i, j) != 0 {
			rows, values = append(rows, i), append(values, a.At(i, j))
		}
	}
	return rows, values
}

// Random returns a matrix of normal deviates.
func Random[T ham.Scalar](seed uint64, rows, cols int) linalg.Matrix[T] {
	random := rand.New(rand.NewPCG(seed, 1))
	m := linalg.New[T](rows, cols)
	for i := range m.Data {
		m.Data[i] = linalg.FromParts[T](random.NormFloat64(), random.NormFloat64())
	}
	return m
}

// WithSpectrum returns VΛVᴴ and V, for a unitary V that is the identity if mixing
// is zero, and far from it if mixing is one.
func WithSpectrum[T ham.Scalar](seed uint64, spectrum []float64, mixing float64) (Operator[T], linalg.Matrix[T]) {
	n := len(spectrum)
	adjoint, noise := linalg.New[T](n, n), Random[T](seed, n, n)
	scaled, identity := linalg.New[T](n, n), linalg.New[T](n, n)
	for i := range n {
		identity.Set(i, i, 1)
		row := adjoint.Row(i)
		row[i] = 1
		linalg.AddScaled(row, linalg.From[T](mixing), noise.Row(i))
		for j := range 2 * i { // Gram-Schmidt, twice
			linalg.AddScaled(row, -linalg.Dot(adjoint.Row(j%i), row), adjoint.Row(j%i))
		}
		linalg.AddScaled(row, linalg.From[T](1/math.Sqrt(linalg.Real(linalg.Dot(row, row)))-1), row)
		linalg.AddScaled(scaled.Row(i), linalg.From[T](spectrum[i]), row)
	}
	a := linalg.Gram(adjoint, scaled)
	for i := range n {
		for j := range i {
			a.Set(i, j, linalg.Conj(a.At(j, i)))
		}
		a.Set(i, i, linalg.From[T](linalg.Real(a.At(i, i))))
	}
	return Operator[T]{a}, linalg.Gram(adjoint, identity)
}

// Ladder returns n unevenly spaced, ascending numbers from first, about 0.3 apart.
func Ladder(n int, first float64) []float64 {
	spectrum := make([]float64, n)
	for i := range spectrum {
		spectrum[i] = first + 0.3*float64(i) + 0.1*math.Sin(float64(i))
	}
	return spectrum
}

// Model is f(X) = ½ tr(XᴴAX) + (μ/4) ‖XᴴX - W‖².
type Model[T ham.Scalar] struct {
	A       linalg.Matrix[T]
	Mu      float64
	Weights []float64
}

func (m Model[T]) excess(x linalg.Matrix[T]) linalg.Matrix[T] {
	e := linalg.Gram(x, x)
	for l, w := range m.Weights {
		e.Row(l)[l] -= linalg.From[T](w)
	}
	return e
}

// Value returns f(X).
func (m Model[T]) Value(x linalg.Matrix[T]) float64 {
	e := m.excess(x).Data
	return linalg.Real(linalg.Dot(x.Data, linalg.Mul(m.A, x).Data))/2 + m.Mu/4*linalg.Real(linalg.Dot(e, e))
}

// Gradient returns AX + μX(XᴴX - W).
func (m Model[T]) Gradient(x linalg.Matrix[T]) linalg.Matrix[T] {
	return Plus(linalg.Mul(m.A, x), m.Mu, linalg.Mul(x, m.excess(x)))
}

// Hessian returns AZ + μ(Z(XᴴX - W) + X(ZᴴX + XᴴZ)).
func (m Model[T]) Hessian(x, z linalg.Matrix[T]) linalg.Matrix[T] {
	penalty := linalg.Mul(z, m.excess(x))
	penalty.AddMul(x, Plus(linalg.Gram(z, x), 1, linalg.Gram(x, z)))
	return Plus(linalg.Mul(m.A, z), m.Mu, penalty)
}

// Plus returns X + tZ.
func Plus[T ham.Scalar](x linalg.Matrix[T], t float64, z linalg.Matrix[T]) linalg.Matrix[T] {
	sum := linalg.New[T](x.Rows, x.Cols)
	copy(sum.Data, x.Data)
	linalg.AddScaled(sum.Data, linalg.From[T](t), z.Data)
	return sum
}

// CheckMinimiser fails the test unless each column l of X is the eigenvector l, up
// to a phase, with squared norm w_l - λ_l/μ.
func (m Model[T]) CheckMinimiser(t testing.TB, x, vectors linalg.Matrix[T], spectrum []float64, tolerance float64) {
	t.Helper()
	components := linalg.Gram(vectors, x)
	got, want := linalg.New[float64](x.Rows, x.Cols), linalg.New[float64](x.Rows, x.Cols)
	for i, component := range components.Data {
		got.Data[i] = linalg.Abs(component)
	}
	for l, w := range m.Weights {
		want.Set(l, l, math.Sqrt(w-spectrum[l]/m.Mu))
	}
	Near(t, "sizes of the components of X along the eigenvectors", got.Data, want.Data, tolerance)
}

// Near fails the test unless two lists agree within an absolute tolerance.
func Near[T ham.Scalar](t testing.TB, what string, got, want []T, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d numbers, want %d", what, len(got), len(want))
	}
	for i := range got {
		if !(linalg.Abs(got[i]-want[i]) <= tolerance) {
			t.Fatalf("%s: number %d is %v, want %v within %g", what, i, got[i], want[i], tolerance)
		}
	}
}

// Both runs the real and the complex form of a test.
func Both(t *testing.T, realTest, complexTest func(*testing.T)) {
	t.Run("real", realTest)
	t.Run("complex", complexTest)
}
