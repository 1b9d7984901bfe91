package observable

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Value is one matrix element.
type Value struct {
	// Best is extrapolated from the Variational ones, and estimated to lie within Error of the exact one.
	Best, Error, Variational float64
}

// Unextrapolated returns the variational value as the best, with the error of that.
func (v Value) Unextrapolated() Value {
	return Value{v.Variational, v.Error + math.Abs(v.Best-v.Variational), v.Variational}
}

const (
	// power lies between that of a derivative of PT2, which is 1, and that of the error in a vector, which is ½.
	power = 0.75
	// scatter is fitted by internal/calibration/properties.py.
	scatter = 0.22
	// It counts as much as so many levels.
	freedom    = 2
	mostLevels = 4
	confidence = 0.95
)

// extrapolate takes a level to miss by w·(a + ε), where w = spread·(outside/energyScale)^power. The trend a
// is the same for all levels and ε is not, and both have about the size of the scatter.
func extrapolate(points []point, operator int, spread, energyScale float64) Value {
	last := points[len(points)-1]
	v := Value{Best: last.values[operator], Variational: last.values[operator], Error: scatter * spread * math.Sqrt(last.unswept/energyScale)}
	if last.outside == 0 || spread == 0 {
		return v
	}
	points = points[max(len(points)-mostLevels, 0):]
	n := float64(len(points))
	weights, misses := make([]float64, len(points)), make([]float64, len(points)) // 1/w, and (value - last)/w
	for i, p := range points {
		weights[i] = 1 / (spread * math.Pow(p.outside/energyScale, power))
		misses[i] = weights[i] * (p.values[operator] - v.Variational)
	}
	product := func(a, b []float64) float64 { return floats.Dot(a, b) - floats.Sum(a)*floats.Sum(b)/(n+1) } // by the inverse covariance
	precision := product(weights, weights)
	shift := product(weights, misses) / precision
	misfit := max(product(misses, misses)-shift*shift*precision, 0)
	t := distuv.StudentsT{Sigma: math.Sqrt((freedom*scatter*scatter + misfit) / (freedom + n - 1) / precision), Nu: freedom + n - 1}
	v.Best, v.Error = v.Best+shift, math.Hypot(v.Error, t.Quantile((1+confidence)/2))
	return v
}
