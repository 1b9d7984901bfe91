package cd

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
)

func modelOf[T ham.Scalar](a eigentest.Operator[T], o Objective) eigentest.Model[T] {
	return eigentest.Model[T]{A: a.Matrix, Mu: o.Mu, Weights: o.Weights}
}

func TestDerivatives(t *testing.T) {
	eigentest.Both(t, testDerivatives[float64], testDerivatives[complex128])
}

// Value and Quartic agree with the definition, and the paper's gradient and Hessian
// agree with them and with finite differences.
func testDerivatives[T ham.Scalar](t *testing.T) {
	a, _ := eigentest.WithSpectrum[T](1, eigentest.Ladder(8, -1), 1)
	o := Objective{Mu: 0.7, Weights: []float64{3, 2.5, 1}}
	model, x, d := modelOf(a, o), eigentest.Random[T](2, 8, 3), eigentest.Random[T](3, 8, 3)
	ax := linalg.Mul(a.Matrix, x)
	value := Value(o, linalg.Gram(x, ax).Data, linalg.Gram(x, x).Data)
	q := Line[T]{
		DAX: linalg.Gram(d, ax).Data, DAD: linalg.Gram(d, linalg.Mul(a.Matrix, d)).Data,
		XX: linalg.Gram(x, x).Data, XD: linalg.Gram(x, d).Data, DD: linalg.Gram(d, d).Data,
	}.Quartic(o)
	along := func(step float64) float64 { return model.Value(eigentest.Plus(x, step, d)) }
	for _, step := range []float64{-2, -0.3, 0, 0.1, 1.5} {
		eigentest.Near(t, "f along the line", []float64{value + q.At(step)}, []float64{along(step)}, 1e-10)
	}

	const h = 1e-5
	slope := linalg.Real(linalg.Dot(d.Data, model.Gradient(x).Data))
	eigentest.Near(t, "slope", []float64{q[0], (along(h) - along(-h)) / (2 * h)}, []float64{slope, slope}, 1e-6)
	hessian := model.Hessian(x, d)
	eigentest.Near(t, "curvature", []float64{2 * q[1]}, []float64{linalg.Real(linalg.Dot(d.Data, hessian.Data))}, 1e-10)
	before, after := model.Gradient(eigentest.Plus(x, -h, d)), model.Gradient(eigentest.Plus(x, h, d))
	eigentest.Near(t, "gradient ahead", after.Data, eigentest.Plus(before, 2*h, hessian).Data, 2*h*1e-6)
}

func TestShiftedKeepsTheGradient(t *testing.T) {
	a, _ := eigentest.WithSpectrum[float64](1, eigentest.Ladder(6, -76), 1)
	shifted, _ := eigentest.WithSpectrum[float64](1, eigentest.Ladder(6, -1), 1)
	o, x := Objective{Mu: 2, Weights: []float64{-36, -37}}, eigentest.Random[float64](2, 6, 2)
	eigentest.Near(t, "gradient", modelOf(shifted, o.Shifted(-75)).Gradient(x).Data, modelOf(a, o).Gradient(x).Data, 1e-12)
}

// stationary returns the X whose column l is eigenvector states[l] at the theorem's
// norm, or zero for the state -1.
func stationary[T ham.Scalar](o Objective, vectors linalg.Matrix[T], spectrum []float64, states []int) linalg.Matrix[T] {
	selection := linalg.New[T](len(spectrum), len(states))
	for l, state := range states {
		if state >= 0 {
			selection.Set(state, l, linalg.From[T](math.Sqrt(o.SquaredNorm(l, spectrum[state]))))
		}
	}
	return linalg.Mul(vectors, selection)
}

// hessianSpectrum diagonalises the Hessian as a real matrix on the real and the
// imaginary parts of X.
func hessianSpectrum[T ham.Scalar](t *testing.T, model eigentest.Model[T], x linalg.Matrix[T]) []float64 {
	units := []T{1}
	if linalg.IsComplex[T]() {
		units = append(units, linalg.FromParts[T](0, 1))
	}
	n := len(units) * len(x.Data)
	hessian := linalg.New[float64](n, n)
	for i := range n {
		z := linalg.New[T](x.Rows, x.Cols)
		z.Data[i/len(units)] = units[i%len(units)]
		image := model.Hessian(x, z).Data
		for j := range n {
			hessian.Set(i, j, linalg.Inner(units[j%len(units)], image[j/len(units)]))
		}
	}
	values, _, err := linalg.Eigen(hessian)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func TestStationaryPoints(t *testing.T) {
	eigentest.Both(t, testStationaryPoints[float64], testStationaryPoints[complex128])
}

// Scaled eigenvectors are stationary, and all but the lowest in order are strict
// saddles above the minimum.
func testStationaryPoints[T ham.Scalar](t *testing.T) {
	spectrum := eigentest.Ladder(6, -1)
	a, vectors := eigentest.WithSpectrum[T](4, spectrum, 1)
	o := Objective{Mu: 2, Weights: []float64{1.5, 1, 0.6}}
	model := modelOf(a, o)
	minimum := model.Value(stationary(o, vectors, spectrum, []int{0, 1, 2}))
	for i, states := range [][]int{{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {0, 1, 3}, {0, 1, -1}, {-1, -1, -1}} {
		x := stationary(o, vectors, spectrum, states)
		eigentest.Near(t, "gradient", model.Gradient(x).Data, make([]T, len(x.Data)), 1e-13)
		if saddle := hessianSpectrum(t, model, x)[0] < -1e-6; saddle != (i > 0) || saddle != (model.Value(x) > minimum) {
			t.Errorf("states %v: saddle is %v, with f = %g and the minimum %g", states, saddle, model.Value(x), minimum)
		}
	}
}

func TestCondition(t *testing.T) {
	eigentest.Both(t, testCondition[float64], testCondition[complex128])
}

// The cases make each of the theorem's terms the extreme one in turn.
func testCondition[T ham.Scalar](t *testing.T) {
	ladder := eigentest.Ladder(7, -1)
	for _, c := range []struct {
		spectrum []float64
		o        Objective
	}{
		{ladder, Objective{1, []float64{0}}},
		{ladder, Objective{1, []float64{-0.99}}},
		{ladder, Objective{1, []float64{0.2, 0, -0.2}}},
		{ladder, Objective{0.5, []float64{30, 10, 1}}},
		{ladder, Objective{3, []float64{1, 0.999, 0.5}}},
		{[]float64{0, 1, 1.001, 40}, Objective{1, []float64{9, 2}}},
		{[]float64{0, 1}, Objective{1, []float64{3, 2}}},
	} {
		p := len(c.o.Weights)
		a, vectors := eigentest.WithSpectrum[T](5, c.spectrum, 1)
		values := hessianSpectrum(t, modelOf(a, c.o), stationary(c.o, vectors, c.spectrum, []int{0, 1, 2}[:p]))
		if linalg.IsComplex[T]() {
			eigentest.Near(t, "curvature along the phases", values[:p], make([]float64, p), 1e-12)
			values = values[p:]
		}
		next, want := math.Inf(1), values[len(values)-1]/values[0]
		if p < len(c.spectrum) {
			next = c.spectrum[p]
		}
		if got := c.o.Condition(c.spectrum[:p], next, c.spectrum[len(c.spectrum)-1]); !(math.Abs(got-want) <= 1e-9*want) {
			t.Errorf("%v on %v: condition number %g, want %g", c.o, c.spectrum, got, want)
		}
	}
	o := Objective{1, []float64{3, 2}}
	if inside, across := o.Condition([]float64{0, 0}, 1, 5), o.Condition([]float64{0, 1}, 1, 5); !math.IsInf(min(inside, across), 1) {
		t.Errorf("degenerate sets have the condition numbers %g and %g", inside, across)
	}
}
