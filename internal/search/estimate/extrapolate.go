// Package estimate turns the history of a state into its energy and an error bar.
// The constants are calibrated against exact energies; see docs/method.md.
package estimate

import "math"

// Point is one state in one variational space.
type Point struct {
	Rows      int
	Ritz      float64
	Remainder float64 // what further sweeps would take off Ritz
	PT2       float64
	Noise     float64 // the standard error of PT2
	Bias      float64 // bounds what screening has changed PT2 by
	Doubt     float64 // any other known uncertainty
	// Breakdown is what a PT2 near its denominators may be off by. It rarely is, so it is no
	// part of the likely error.
	Breakdown float64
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

// A line is drawn only through points whose PT2 differ by this factor.
const leverage = 1.5

// A small slope from a point of fewer rows seldom lasts.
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
// Total against PT2 through the last two points is followed to PT2 = 0. A slope that is
// small is partly chance, and only half of it is taken. The error bar grows with the slope,
// with its change since the line before, and as the rows get few.
func Extrapolate(points []Point) Estimate {
	last := len(points) - 1
	p := points[last]
	size := -p.PT2
	known := 3*p.Remainder - min(p.Remainder, size/8) + p.Doubt
	slope, earlier := slopeAt(points, last, leverage)
	if earlier < 0 {
		return p.provisional(p.Total(), known, known+1.25*size+2*p.Bias+p.Noise)
	}
	q := points[earlier]
	taken := takenOf(slope)
	reach := taken * size / (-q.PT2 - size) // of the line beyond its last point
	noise := deviations * (1 + math.Abs(slope)) * math.Hypot((1+reach)*p.Noise, reach*q.Noise)
	unlinked := unlinkedShare(points, slope)
	energy := min(p.Total()+(taken*slope-unlinked/2)*size-p.Bias/2, p.Ritz)
	share := math.Hypot(shareOfPT2(float64(p.Rows), slope), unlinked)
	known += 4 * p.Bias * p.Bias / (size + p.Bias + math.SmallestNonzeroFloat64) // the line takes out a small share

	previous, earliest := slopeAt(points, earlier, leverage)
	if earliest < 1 || q.Former { // a line through the seed confirms nothing
		likely := known + math.Hypot(size*(share+0.08), noise)
		return p.provisional(energy, likely, likely)
	}
	drift := (p.Total() + size*slope - (q.Total() - q.PT2*previous)) / q.PT2 // the last line's miss, as a share
	likely := known + math.Hypot(size*(share+0.15*math.Abs(drift)), noise)
	if runaway := slope < -0.5 && drift > 0.1; runaway || p.Impurity > likely {
		return p.provisional(energy, likely, likely)
	}
	return Estimate{Energy: energy, Error: likely + p.Breakdown + p.Impurity, Likely: likely}
}

// provisional widens an error bar that no two lines confirm. Hubbard models at large U have
// missed by four times PT2, and coupled spins in delocalised orbitals by about the residual.
func (p Point) provisional(energy, errorBar, likely float64) Estimate {
	const timesPT2, mostTimesPT2 = 5, 25
	size := -p.PT2 + p.Bias + deviations*p.Noise
	errorBar += p.Breakdown + p.Impurity + min(timesPT2*size+p.Residual, mostTimesPT2*size)
	return Estimate{Energy: energy, Error: errorBar, Likely: likely, Provisional: size > 0}
}

// unlinkedShare returns the share by which PT2 may fall short of more than the slope shows. Its
// denominators include the correlation energy that X has gained, which excitations far from each
// other should not feel. The line hardly sees that, as this energy grows while PT2 falls.
func unlinkedShare(points []Point, slope float64) float64 {
	p := points[len(points)-1]
	if p.Residual == 0 || p.PT2 == 0 {
		return 0
	}
	denominator := p.Residual * p.Residual / -p.PT2 / 1.5 // such excitations lie below the mean
	return max((points[0].Ritz-p.Ritz)/denominator+min(slope, 0), 0)
}

// takenOf returns the share of a slope that is not put down to chance.
func takenOf(slope float64) float64 { return 1 - 0.5/(1+4*slope*slope) }

// shareOfPT2 is the main part of an error bar.
func shareOfPT2(rows, slope float64) float64 {
	return 0.025 + 3/math.Sqrt(rows) + 0.5*math.Abs(slope) + 0.5*min(slope*slope, 2*math.Abs(slope))
}

// Outlook returns the error bar that the last point would have if it were as well
// founded as the one that will meet a goal: more levels, and more rows, taken to grow
// as PT2 falls.
func Outlook(points []Point, goal float64) float64 {
	p := points[len(points)-1]
	slope, earlier := slopeAt(points, len(points)-1, leverage)
	if earlier >= 0 && points[earlier].Rows < rowsForSlope {
		slope *= takenOf(slope) * takenOf(slope)
	}
	errorBar := Extrapolate(points).Likely
	for range 3 {
		rows := float64(p.Rows) * max(errorBar/goal, 1)
		errorBar = -p.PT2*(math.Hypot(shareOfPT2(rows, slope), unlinkedShare(points, slope))+0.03) + p.Doubt + p.Breakdown + p.Impurity
	}
	return errorBar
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
			return (p.Total() - q.Total()) / (p.PT2 - q.PT2), earlier
		}
	}
	return 0, -1
}
