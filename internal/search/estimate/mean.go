package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// mean is that of correlated values, by generalised least squares.
type mean struct {
	value, deviation float64
	misfit           float64 // χ²
	weights          []float64
}

// meanOf weighs values y of covariance C by C⁻¹1 over its sum. That sum is 1/variance.
func meanOf(values []float64, covariance func(i, j int) float64) mean {
	n := len(values)
	correlations, sides, deviations := mat.NewSymDense(n, nil), mat.NewDense(n, 2, nil), make([]float64, n)
	for i := range values { // levels differ in size by more than doubles would allow unscaled
		deviations[i] = math.Sqrt(covariance(i, i))
	}
	unit, origin := deviations[n-1], values[n-1]
	for i, value := range values {
		for j := range i + 1 {
			correlations.SetSym(j, i, covariance(i, j)/deviations[i]/deviations[j])
		}
		sides.SetRow(i, []float64{unit / deviations[i], (value - origin) / deviations[i]})
	}
	var factors mat.Cholesky
	var solved, sums mat.Dense
	if !(unit > 0) || !factors.Factorize(correlations) || factors.SolveTo(&solved, sides) != nil { // the last must do alone
		return mean{value: origin, deviation: unit, weights: append(make([]float64, n-1), 1)}
	}
	sums.Mul(sides.T(), &solved)
	precision, shift, weights := sums.At(0, 0), sums.At(0, 1)/sums.At(0, 0), mat.Col(nil, 0, &solved)
	floats.Mul(weights, mat.Col(nil, 0, sides))
	floats.Scale(1/precision, weights)
	return mean{origin + unit*shift, unit / math.Sqrt(precision), max(sums.At(1, 1)-precision*shift*shift, 0), weights}
}
