package cd

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// WeightRule spaces the weights over an interval.
type WeightRule string

const (
	// EvenWeights are equally spaced.
	EvenWeights WeightRule = "even"
	// GapWeights are the paper's Ŵ: w_i - w_(i+1) is inversely proportional to
	// λ_(i+1) - λ_i, so that close states are held furthest apart.
	GapWeights WeightRule = "gap"
	// RandomWeights are uniform between the two ends of the interval.
	RandomWeights WeightRule = "random"
)

// Weighting says how to choose an Objective. The zero value is the paper's
// choice: μ = 1 and even weights.
type Weighting struct {
	// Mu is the penalty parameter. Zero selects 1.
	Mu float64
	// Rule spaces the weights. Empty selects EvenWeights.
	Rule WeightRule
	// Seed seeds RandomWeights.
	Seed uint64
	// Given is the diagonal of W outright, and overrides Rule.
	Given []float64
}

// Interval returns the paper's range of μW for ascending eigenvalue estimates r:
//
//	low = r_p + margin,  high = 2·low - r_1
func Interval(estimates []float64, margin float64) (low, high float64) {
	low = estimates[len(estimates)-1] + margin
	return low, low + (low - estimates[0])
}

// Objective returns an objective for as many states as there are estimates, which
// are ascending upper bounds on the lowest eigenvalues. A rule spaces μW from high
// down to low; a single weight is low. The result has passed [Objective.Check].
func (w Weighting) Objective(estimates []float64, low, high float64) (Objective, error) {
	p := len(estimates)
	if p == 0 {
		return Objective{}, errors.New("cd: no states to choose weights for")
	}
	o := Objective{Mu: cmp.Or(w.Mu, 1), Weights: slices.Clone(w.Given)}
	if len(w.Given) == 0 {
		heights, err := w.heights(estimates)
		if err != nil {
			return Objective{}, err
		}
		for _, height := range heights {
			o.Weights = append(o.Weights, (low+height*(high-low))/o.Mu)
		}
	}
	if len(o.Weights) != p {
		return Objective{}, fmt.Errorf("cd: %d weights for %d states", len(o.Weights), p)
	}
	return o, o.Check(estimates[p-1])
}

// heights returns the places of the weights in their interval, from 1 down to 0.
func (w Weighting) heights(estimates []float64) ([]float64, error) {
	spacings := make([]float64, len(estimates)-1)
	switch cmp.Or(w.Rule, EvenWeights) {
	case EvenWeights:
		for i := range spacings {
			spacings[i] = 1
		}
	case GapWeights:
		inverseGaps(spacings, estimates)
	case RandomWeights: // the spacings of sorted uniform numbers are exponential
		random := rand.New(rand.NewPCG(w.Seed, 0))
		for i := range spacings {
			spacings[i] = random.ExpFloat64()
		}
	default:
		return nil, fmt.Errorf("cd: unknown weight rule %q: use even, gap or random", w.Rule)
	}
	heights := make([]float64, len(estimates))
	for i, spacing := range slices.Backward(spacings) {
		heights[i] = heights[i+1] + spacing
	}
	for i := range slices.Backward(spacings) {
		heights[i] /= heights[0]
	}
	return heights, nil
}

// inverseGaps sets spacings in inverse proportion to the gaps between estimates.
// A degenerate pair would take the whole interval and leave the other weights
// equal, so no gap counts as less than a hundredth of the widest.
func inverseGaps(spacings, estimates []float64) {
	widest := math.SmallestNonzeroFloat64
	for i := range spacings {
		widest = max(widest, estimates[i+1]-estimates[i])
	}
	for i := range spacings {
		spacings[i] = 1 / max((estimates[i+1]-estimates[i])/widest, 0.01)
	}
}

// Check returns an error unless μ > 0 and the paper's Assumption 1 holds:
//
//	w_1 > w_2 > … > w_p > λ_p/μ
//
// For λ_p it takes the estimate highest; an upper bound, such as a Ritz value, makes
// the check a proof. Minus infinity checks all but the last inequality.
func (o Objective) Check(highest float64) error {
	if !(o.Mu > 0) || math.IsInf(o.Mu, 0) {
		return fmt.Errorf("cd: the penalty μ is %g, but must be positive and finite", o.Mu)
	}
	if len(o.Weights) == 0 {
		return errors.New("cd: there are no weights")
	}
	for i, w := range o.Weights {
		if math.IsNaN(w) || math.IsInf(w, 0) {
			return fmt.Errorf("cd: weight %d is %g, but must be finite", i+1, w)
		}
		if i > 0 && w >= o.Weights[i-1] {
			return fmt.Errorf("cd: weights must strictly descend, but weight %d is %g and weight %d is %g", i, o.Weights[i-1], i+1, w)
		}
	}
	if last := len(o.Weights) - 1; !(o.SquaredNorm(last, highest) > 0) {
		return fmt.Errorf("cd: the last weight, %g, must exceed λ/μ of state %d, which is estimated at %.10g, or that state vanishes",
			o.Weights[last], last+1, highest/o.Mu)
	}
	return nil
}
