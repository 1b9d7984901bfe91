package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Estimate is what a history tells of the exact energy.
type Estimate struct {
	Energy float64
	Spread

	last    Point
	levels  []level
	weights []float64 // of the levels in the energy
	factor  float64   // by which the deviations have shown to exceed the model's
	unseen  int       // of the levels, in an outlook
}

// Extrapolate estimates the exact energy from points in ever larger spaces, by generalised least
// squares. One level gives the model's own mean and width. Further ones measure the lasting miss,
// and so follow the line to PT2 = 0, and their scatter corrects the width.
func (m *Model) Extrapolate(points []Point) Estimate {
	e := Estimate{last: points[len(points)-1], Spread: Spread{Freedom: m.Freedom}}
	if e.Energy = e.last.Ritz; e.last.PT2 >= 0 {
		return e
	}
	e.levels = levelsOf(points)
	misfit := m.regress(&e)
	e.factor = math.Sqrt((m.Freedom + misfit) / e.Freedom)
	e.Energy, e.Deviation = min(e.Energy, e.last.Ritz), e.factor*e.Deviation
	return e
}

// regress fits the energy to the levels, for a factor of 1, and returns χ².
func (m *Model) regress(e *Estimate) (misfit float64) {
	values := make([]float64, len(e.levels))
	for i, l := range e.levels {
		values[i] = m.corrected(l)
	}
	mean := meanOf(values, func(i, j int) float64 { return m.ownCovariance(e.levels, i, j) })
	e.Energy, e.Spread, e.weights = mean.value, Spread{mean.deviation, m.Freedom + float64(len(values)-1)}, mean.weights
	return mean.misfit
}

// Spread is the scale and the degrees of freedom of an error with Student's distribution.
type Spread struct{ Deviation, Freedom float64 }

// bar returns the size that the error stays within, with some chance.
func (s Spread) bar(chance float64) float64 {
	if s.Deviation == 0 {
		return 0
	}
	return s.Deviation * distuv.StudentsT{Sigma: 1, Nu: s.Freedom}.Quantile((1+chance)/2)
}

// Bar is an error bar.
type Bar struct {
	Error float64
	// Provisional tells that it is a guess: it rests on too few levels, or PT2 is no guide.
	Provisional bool
}

// Bar returns that of the energy. Too few levels cannot show that PT2 is blind, so theirs is widened.
func (e Estimate) Bar() Bar {
	own := e.bar(confidence) * max(FirmLevels/float64(max(len(e.levels), 1)), 1)
	guess := own > 0 && (len(e.levels) < FirmLevels || own > -e.last.PT2 || e.last.Impurity > own)
	return Bar{math.Hypot(own, e.last.Doubt) + e.last.Impurity, guess}
}

// Outlook returns the estimate that is expected after so many more levels, or as many as make it firm, over which
// the rows grow and PT2 falls by some factors. Each misses by the share that the last does, and
// has noise of a share of its PT2.
func (m *Model) Outlook(e Estimate, levels int, growth, reduction, noise float64) Estimate {
	e.last = Point{PT2: e.last.PT2 / reduction, Doubt: e.last.Doubt / reduction, Impurity: e.last.Impurity / reduction}
	if e.Deviation == 0 {
		return e
	}
	levels = max(levels, FirmLevels-len(e.levels))
	next, step := e.levels[len(e.levels)-1], math.Pow(reduction, 1/float64(levels))
	e.levels = slices.Clone(e.levels)
	for range levels {
		next.rows, next.size, next.spill = next.rows*math.Pow(growth, 1/float64(levels)), next.size/step, next.spill/step
		next.total, next.noise = e.Energy+(next.total-e.Energy)/step, noise*next.size
		e.levels = append(e.levels, next)
	}
	e.levels = e.levels[max(len(e.levels)-mostLevels, 0):]
	m.regress(&e)
	e.unseen = min(levels, mostLevels-1)
	e.Deviation *= e.factor
	return e
}
