package perturb

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Estimate is what a sample tells of all rows outside X.
type Estimate struct {
	PT2       []float64 // by column
	Noise     []float64 // by column: the standard error of PT2
	Spills    []float64 // by column: the squared norm of the first-order correction, Σ y²/(A_kk - λ)²
	Couplings []float64 // by pair: the off-diagonal second-order element
	Gains     *Histogram

	logGaps *Histogram // sums the logarithms of the denominators of those gains
	squares float64    // Σ y²
	rates   []float64  // by column, of all draws together
	draws   int
	rows    float64 // that they have taken
}

// merge adds an earlier estimate, and returns e. Each counts by its rate, as its variance falls
// with that. Where nearly all is sure to be drawn it falls faster, and the earlier one may only harm.
func (e *Estimate) merge(earlier *Estimate, pairs [][2]int) *Estimate {
	mix := func(into *float64, value, weight float64) { *into += weight * (value - *into) }
	weights := make([]float64, len(e.PT2))
	for l := range weights {
		weights[l] = earlier.rates[l] / (e.rates[l] + earlier.rates[l])
		if noise := math.Hypot((1-weights[l])*e.Noise[l], weights[l]*earlier.Noise[l]); noise <= e.Noise[l] || earlier.rates[l] > e.rates[l] {
			mix(&e.PT2[l], earlier.PT2[l], weights[l])
			mix(&e.Spills[l], earlier.Spills[l], weights[l])
			e.Noise[l], e.rates[l] = noise, e.rates[l]+earlier.rates[l]
		}
	}
	for j, pair := range pairs {
		mix(&e.Couplings[j], earlier.Couplings[j], min(weights[pair[0]], weights[pair[1]]))
	}
	weight := earlier.rows / max(e.rows+earlier.rows, 1)
	for bin := range bins {
		mix(&e.Gains[bin], earlier.Gains[bin], weight)
		mix(&e.logGaps[bin], earlier.logGaps[bin], weight)
	}
	mix(&e.squares, earlier.squares, weight)
	e.rows += earlier.rows
	return e
}

// denominator returns the mean of A_kk - λ, weighted by the PT2 terms, or zero if there are none.
func (e *Estimate) denominator() float64 {
	if total := -floats.Sum(e.PT2); total > 0 {
		return e.squares / total
	}
	return 0
}

// Scatter returns the variance of PT2 times the rate, over |PT2|, in the column that has needed
// most. It changes little from level to level.
func (e *Estimate) Scatter() (scatter float64) {
	most := 0.0
	for l, noise := range e.Noise {
		if noise*e.rates[l] > most {
			scatter, most = noise*noise*e.rates[l]/-e.PT2[l], noise*e.rates[l]
		}
	}
	return scatter
}

// Size returns the typical |y|·√emphasis of a row whose gain is at a threshold. It goes by the
// geometric mean of the denominators above that, which a few far rows cannot spoil.
func (e *Estimate) Size(threshold float64) float64 {
	first := binOf(float32(threshold))
	if rows := floats.Sum(e.Gains[first:]); rows > 0 {
		return math.Sqrt(threshold * math.Exp(floats.Sum(e.logGaps[first:])/rows))
	}
	return math.Sqrt(threshold * e.denominator())
}
