package estimate

import "math"

// GapSpread returns the error of the difference of two estimates. Their misses are much alike, and
// so is their scatter. The factor on the deviations is therefore that which the gaps of their levels show.
func (m *Model) GapSpread(a, b Estimate) Spread {
	if a.Deviation == 0 || b.Deviation == 0 {
		return Spread{a.Deviation + b.Deviation, max(a.Freedom, b.Freedom)}
	}
	ofA, ofB, shared := a.Deviation/a.factor, b.Deviation/b.factor, 0.0
	for i := range a.levels {
		for j := range b.levels {
			shared += a.weights[i] * b.weights[j] * m.crossCovariance(a.levels, b.levels, i, j)
		}
	}
	n := min(len(a.levels), len(b.levels))
	p, q, gaps := a.levels[len(a.levels)-n:], b.levels[len(b.levels)-n:], make([]float64, n)
	for i := range gaps {
		gaps[i] = m.corrected(p[i]) - m.corrected(q[i])
	}
	direct := meanOf(gaps, func(i, j int) float64 {
		return m.ownCovariance(p, i, j) + m.ownCovariance(q, i, j) - m.crossCovariance(p, q, i, j) - m.crossCovariance(p, q, j, i)
	})
	freedom, misfit := m.Freedom+float64(n-1), direct.misfit+float64(a.unseen) // a level yet to come will add about one
	return Spread{math.Sqrt(max(ofA*ofA+ofB*ofB-2*shared, 0) * (m.Freedom + misfit) / freedom), freedom}
}

// GapError returns the bar of that difference. Doubts and impurities mostly raise an energy, so they do not add.
func (m *Model) GapError(a, b Estimate) float64 {
	return math.Hypot(m.GapSpread(a, b).bar(confidenceOfGaps), math.Hypot(a.last.Doubt, b.last.Doubt)) + max(a.last.Impurity, b.last.Impurity)
}
