package cd

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
)

// plainSingle is Algorithm 1 on dense matrices, with nothing kept but X and Y.
type plainSingle[T ham.Scalar] struct {
	eigentest.Model[T]
	epsilon float64
	x, y    linalg.Matrix[T]
	last    []int // the row that each column last changed, or -1
	sizes   []float64
	dropped int
}

func (s *plainSingle[T]) step() {
	l := len(s.sizes) % s.x.Cols
	stale := eigentest.Plus(s.y, -1, linalg.Mul(s.A, s.x))
	g, k := eigentest.Plus(s.Gradient(s.x), 1, stale), -1
	for i := range s.x.Rows {
		if (s.last[l] < 0 || s.A.At(i, s.last[l]) != 0) && (k < 0 || linalg.Abs(g.At(i, l)) > linalg.Abs(g.At(k, l))) {
			k = i
		}
	}
	alpha := s.search(k, l, stale.At(k, l))
	s.x.Row(k)[l] += alpha
	for i := range s.x.Rows {
		if change := alpha * s.A.At(i, k); linalg.Abs(change) > s.epsilon || s.y.At(i, l) != 0 {
			s.y.Row(i)[l] += change
		} else if change != 0 {
			s.dropped++
		}
	}
	s.y.Set(k, l, linalg.Mul(s.A, s.x).At(k, l))
	s.last[l], s.sizes = k, append(s.sizes, linalg.Abs(alpha))
}

// search finds the zero of the gradient at (k, l), as Y gives it, by bisection
// along the ray on which f falls from X[k,l] = 0.
func (s *plainSingle[T]) search(k, l int, stale T) T {
	x := eigentest.Plus(s.x, 0, s.x)
	gradient := func(z T) T {
		x.Set(k, l, z)
		ax, xxx := linalg.Mul(s.A.Slice(k, k+1), x), linalg.Mul(x.Slice(k, k+1), linalg.Gram(x, x))
		return ax.At(0, l) + stale + linalg.From[T](s.Mu)*(xxx.At(0, l)-z*linalg.From[T](s.Weights[l]))
	}
	direction := -linalg.Phase(gradient(0))
	if linalg.Abs(gradient(0)) < 1e-12 {
		direction = linalg.Phase(s.x.At(k, l))
	}
	low, high := 0.0, 10.0
	for range 56 {
		if middle := (low + high) / 2; linalg.Inner(direction, gradient(direction*linalg.From[T](middle))) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return direction*linalg.From[T](low) - s.x.At(k, l)
}

func (s *plainSingle[T]) settled(tolerance float64) bool {
	if len(s.sizes) <= 100 {
		return false
	}
	sum := 0.0
	for i := range 101 {
		sum += math.Pow(0.99, float64(i)) * s.sizes[len(s.sizes)-1-i]
	}
	return sum < tolerance
}

func TestSingleIsAlgorithm1(t *testing.T) {
	eigentest.Both(t, testSingleIsAlgorithm1[float64], testSingleIsAlgorithm1[complex128])
}

func testSingleIsAlgorithm1[T ham.Scalar](t *testing.T) {
	const n, tolerance = 24, 0.05
	a, _ := eigentest.WithSpectrum[T](1, eigentest.Ladder(n, -3), 0.04)
	for i := range a.Data {
		if row, column := i/n, i%n; row != column && (row*row+column*column+row*column)%7 > 2 {
			a.Data[i] = 0
		}
	}
	o := Objective{Mu: 0.8, Weights: []float64{1, 0, -1}}
	for _, epsilon := range []float64{0, 0.01} {
		s := newMatrixSingle(t, a, SingleSettings[columns.Number, T]{Objective: o, Epsilon: epsilon})
		x := denseX(s, n)
		plain := plainSingle[T]{Model: modelOf(a, o), epsilon: epsilon, x: x, y: linalg.Mul(a.Matrix, x), last: []int{-1, -1, -1}}
		for stop := StopSteps; stop == StopSteps; {
			stop = s.Run(t.Context(), Limits{Tolerance: tolerance, Steps: s.Steps() + 1})
			plain.step()
			eigentest.Near(t, "X", denseX(s, n).Data, plain.x.Data, 1e-11)
			if inX, inY := s.NonZeros(); inX != nonZeros(plain.x) || inY != nonZeros(plain.y) {
				t.Fatalf("step %d: nnz(X), nnz(Y) = %d, %d, want %d, %d", s.Steps(), inX, inY, nonZeros(plain.x), nonZeros(plain.y))
			}
			if (stop == StopSettled) != plain.settled(tolerance) {
				t.Fatalf("step %d: the stop %q differs from the paper's rule", s.Steps(), stop)
			}
		}
		if (plain.dropped > 0) != (epsilon > 0) {
			t.Errorf("ε = %g dropped %d changes", epsilon, plain.dropped)
		}
		xax, xx := linalg.Gram(x, linalg.Mul(a.Matrix, x)), linalg.Gram(x, x)
		want, _, err := linalg.Ritz(xax, xx)
		if err != nil {
			t.Fatal(err)
		}
		eigentest.Near(t, "Ritz values", singleRitz(t, s), want, 1e-11)
		eigentest.Near(t, "quotients", s.Quotients(), linalg.Quotients(xax, xx, 0), 1e-11)
	}
}

func nonZeros[T ham.Scalar](m linalg.Matrix[T]) (count int64) {
	for _, element := range m.Data {
		if element != 0 {
			count++
		}
	}
	return count
}
