// Package estimate turns the history of a state into its energy and an error bar.
// The constants are calibrated against exact energies; see docs/method.md.
package estimate

import (
	"math"
	"slices"
)

// Point is one state in one variational space.
type Point struct {
	Rows      int
	Ritz      float64
	Remainder float64 // what further sweeps would take off Ritz
	PT2       float64
	Spill     float64 // the squared norm of the first-order correction
	Noise     float64 // the standard error of PT2
	Bias      float64 // the part of PT2 that screening has left to a guess
	Doubt     float64 // any other known uncertainty
	// Impurity is what a mixture of spins may raise the energy by, unseen by PT2.
	Impurity float64
	// Residual is ‖Ax - λx‖ outside X. Some eigenvalue lies within that of Ritz.
	Residual float64
	// Former tells that the point is from other orbitals, where the slope was another.
	Former bool
}

// Total returns the energy to second order. A remainder that is not small beside PT2 is
// too rough a guess to be part of it.
func (p Point) Total() float64 { return p.Ritz - min(p.Remainder, -p.PT2/8) + p.PT2 }

// renormalised returns the points with PT2 for a state that includes its first-order correction.
// Their totals lie much nearer to a line while that correction is large.
func renormalised(points []Point) []Point {
	points = slices.Clone(points)
	for i := range points {
		p := &points[i]
		p.PT2, p.Noise, p.Bias = p.PT2/(1+p.Spill), p.Noise/(1+p.Spill), p.Bias/(1+p.Spill)
	}
	return points
}

// A line is drawn only through points whose PT2 differ by leverage or more. Each level misses by
// a slightly different share, which a short line magnifies; a long one is out of date.
const leverage, bestLeverage = 1.5, 2.5

// In a large molecule PT2 hardly halves over a whole run. Two lines of shortLeverage then confirm
// one over which the rows have grown by longGrowth, if all three are in the same orbitals.
const shortLeverage, longGrowth = 1.2, 8

// About half of a slope from a point of fewer rows lasts.
const rowsForSlope = 10_000

// So many standard errors of the sample enter the bar, as its main part is about as many
// times the typical miss.
const deviations = 3

// Estimate is what a history tells of the exact energy.
type Estimate struct {
	Energy float64
	// Error is the error bar.
	Error float64
	// Likely is the bar that holds if perturbation theory works as it does for most
	// molecules. It serves to plan, and is never reported.
	Likely float64
	// Provisional tells that the points cannot bound the error yet. It is then only wide.
	Provisional bool
}

// Extrapolate estimates the exact energy from points in ever larger spaces.
//
// Total misses the exact energy by a share of PT2 that changes slowly, so the line of
// Total against PT2 through the last point and an earlier one is followed to PT2 = 0. A slope that is
// small is partly chance, and only half of it is taken. The error bar grows with the slope,
// with its change since the line before, and as the rows get few.
func Extrapolate(points []Point) Estimate {
	points = renormalised(points)
	last := len(points) - 1
	p := points[last]
	size := -p.PT2
	known := 3*p.Remainder - min(p.Remainder, size/8) + p.Doubt
	_, earlier := slopeAt(points, last, leverage)
	if earlier < 0 {
		return p.provisional(p.Total(), known, known+1.25*size+2*p.Bias+p.Noise)
	}
	q := lineStart(points, earlier)
	slope := p.slopeTo(q)
	taken := takenOf(slope)
	reach := taken * size / (-q.PT2 - size) // of the line beyond its last point
	noise := deviations * (1 + math.Abs(slope)) * math.Hypot((1+reach)*p.Noise, reach*q.Noise)
	unlinked := unlinkedShare(points)
	energy := min(p.Total()+(taken*slope-unlinked)*size, p.Ritz)
	share := shareOfPT2(float64(p.Rows), slope, unlinked)
	known += 4 * p.Bias * p.Bias / (size + p.Bias + math.SmallestNonzeroFloat64) // the line takes out a small share

	recent, drift, confirmed := lastLines(points[1:], leverage) // a line through the seed confirms nothing
	if !confirmed && !q.Former && p.Rows >= longGrowth*q.Rows {
		own := slices.IndexFunc(points, func(p Point) bool { return !p.Former })
		recent, drift, confirmed = lastLines(points[max(own, 1):], shortLeverage)
	}
	if !confirmed {
		likely := known + math.Hypot(size*(share+0.08), noise)
		return p.provisional(energy, likely, likely)
	}
	likely := known + math.Hypot(size*(share+0.1*math.Abs(drift)), noise)
	if runaway := recent < -0.5 && drift > 0.1; runaway || p.Impurity > likely {
		return p.provisional(energy, likely, likely)
	}
	return Estimate{Energy: energy, Error: likely + p.breakdown() + p.Impurity, Likely: likely}
}

// lastLines returns the slope of the last line of some leverage, and the drift: the miss of the
// line before, as a share of its PT2. It reports whether there are two, the last in one set of orbitals.
func lastLines(points []Point, leverage float64) (recent, drift float64, found bool) {
	last := len(points) - 1
	recent, earlier := slopeAt(points, last, leverage)
	if earlier < 0 || points[earlier].Former {
		return 0, 0, false
	}
	p, q := points[last], points[earlier]
	previous, earliest := slopeAt(points, earlier, leverage)
	return recent, (p.Total() - p.PT2*recent - (q.Total() - q.PT2*previous)) / q.PT2, earliest >= 0
}

// lineStart goes back from a point to the one whose leverage is nearest to bestLeverage, as far
// as the orbitals are the same.
func lineStart(points []Point, start int) Point {
	best := bestLeverage * points[len(points)-1].PT2
	for ; start > 1; start-- {
		if q, before := points[start], points[start-1]; before.Former || before.PT2 >= q.PT2 || before.PT2*q.PT2 > best*best {
			break
		}
	}
	return points[start]
}

// breakdown is what PT2 may be off by when its first-order correction is no perturbation. It
// rarely is, so this is no part of the likely error.
func (p Point) breakdown() float64 {
	const wholeSpill, most = 0.3, 3 // at that spill all of PT2 is doubted
	return -p.PT2 * min(p.Spill*p.Spill/(wholeSpill*wholeSpill), most)
}

// provisional widens an error bar that no two lines confirm. Hubbard models at large U have
// missed by four times PT2, and coupled spins in delocalised orbitals by about the residual.
func (p Point) provisional(energy, errorBar, likely float64) Estimate {
	const timesPT2, mostTimesPT2 = 5, 25
	size := -p.PT2 + p.Bias + deviations*p.Noise
	errorBar += p.breakdown() + p.Impurity + min(timesPT2*size+p.Residual, mostTimesPT2*size)
	return Estimate{Energy: energy, Error: errorBar, Likely: likely, Provisional: size > 0}
}

// unlinkedShare returns the share by which PT2 falls short of more than the slope shows. Its
// denominators include the correlation energy that X has gained, which excitations far from each
// other should not feel. As in Davidson's correction, that costs this energy times the spill. The
// line hardly sees it, as this energy grows while PT2 falls.
func unlinkedShare(points []Point) float64 {
	const possible = 0.7 // the exclusion principle bars some
	p := points[len(points)-1]
	if p.PT2 == 0 {
		return 0
	}
	return possible * max(points[0].Ritz-p.Ritz, 0) * p.Spill / (1 + p.Spill) / -p.PT2
}

// takenOf returns the share of a slope that is not put down to chance.
func takenOf(slope float64) float64 { return 1 - 0.5/(1+25*slope*slope) }

// shareOfPT2 is the main part of an error bar. Few rows miss by erratic shares, the part of a
// slope that is not taken may yet be true, and a steep line bends.
func shareOfPT2(rows, slope, unlinked float64) float64 {
	steepness := math.Abs(slope)
	line := 0.015 + 12/math.Sqrt(rows) + (1-takenOf(slope))*steepness + 0.8*steepness*min(steepness, 2)
	return math.Hypot(line, 0.7*unlinked)
}

// Outlook returns the error bar that is expected once the rows have grown and PT2 has fallen by
// some factors, and lines confirm it.
func Outlook(points []Point) func(growth, reduction float64) float64 {
	const noise = 0.045 // what samples add to the share, in quadrature
	points = renormalised(points)
	p, unlinked := points[len(points)-1], unlinkedShare(points)
	slope, earlier := slopeAt(points, len(points)-1, leverage)
	if earlier >= 0 {
		q := lineStart(points, earlier)
		if slope = p.slopeTo(q); q.Rows < rowsForSlope {
			slope /= 2
		}
	}
	return func(growth, reduction float64) float64 {
		share := math.Hypot(shareOfPT2(growth*float64(p.Rows), slope, unlinked), noise)
		return (-p.PT2*share + p.Doubt + p.breakdown() + p.Impurity) / reduction
	}
}

// Slope returns that from the last point to the latest one whose PT2 is so many times as large.
func Slope(points []Point, leverage float64) (slope float64, known bool) {
	slope, earlier := slopeAt(points, len(points)-1, leverage)
	return slope, earlier >= 0
}

// slopeAt returns the slope from point i to the latest earlier one that is far enough,
// and that one's index, or -1.
func slopeAt(points []Point, i int, leverage float64) (slope float64, earlier int) {
	p := points[i]
	for earlier = i - 1; earlier >= 0; earlier-- {
		if q := points[earlier]; q.PT2 < leverage*p.PT2 {
			return p.slopeTo(q), earlier
		}
	}
	return 0, -1
}

func (p Point) slopeTo(q Point) float64 { return (p.Total() - q.Total()) / (p.PT2 - q.PT2) }
