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
	Bias      float64 // bounds what screening has changed PT2 by
	Doubt     float64 // any other known uncertainty
}

// Total returns the energy to second order. A remainder that is not small beside PT2 is
// too rough a guess to be part of it.
func (p Point) Total() float64 { return p.Ritz - min(p.Remainder, -p.PT2/8) + p.PT2 }

// A line is drawn only through points whose PT2 differ by this factor.
const leverage = 1.5

// Estimate is what a history tells of the exact energy.
type Estimate struct {
	Energy float64
	// Error is the error bar. Until two lines can be compared it is several times PT2.
	Error float64
	// Likely is the bar that holds if perturbation theory works as it does for most
	// molecules. It serves to plan, and is never reported.
	Likely float64
}

// Extrapolate estimates the exact energy from points in ever larger spaces.
//
// Total misses the exact energy by a share of PT2 that changes slowly, so the line of
// Total against PT2 through the last two points is followed to PT2 = 0. A slope that is
// small is partly chance, and only three quarters of it are taken. The error bar grows
// with the slope, with its change since the line before, and as the rows get few.
func Extrapolate(points []Point) Estimate {
	const unchecked = 5 // Hubbard models at large U have missed by four times PT2
	last := len(points) - 1
	p := points[last]
	size := -p.PT2
	extra := 3*p.Remainder - min(p.Remainder, size/8) + p.Doubt
	slope, earlier := slopeAt(points, last)
	if earlier < 0 {
		return Estimate{p.Total(), extra + unchecked*(size+p.Bias), extra + 1.25*size + 2*p.Bias}
	}
	// The line takes out the part of the bias that is in proportion to PT2.
	extra += p.Bias * min(0.15+4*p.Bias/(size+p.Bias+math.SmallestNonzeroFloat64), 1)
	energy := min(p.Total()+size*slope*(1-0.25/(1+10*slope*slope)), p.Ritz)
	share := shareOfPT2(float64(p.Rows), slope)
	previous, earliest := slopeAt(points, earlier)
	if earliest < 0 {
		return Estimate{energy, extra + size*(share+unchecked), extra + size*(share+0.08)}
	}
	q := points[earlier]
	drift := (p.Total() + size*slope - (q.Total() - q.PT2*previous)) / q.PT2 // the last line's miss, as a share
	errorBar := extra + size*(share+0.6*math.Abs(drift))
	return Estimate{energy, errorBar, errorBar}
}

// shareOfPT2 is the main part of an error bar.
func shareOfPT2(rows, slope float64) float64 {
	return 0.03 + 8/math.Sqrt(rows) + 0.2*math.Abs(slope) + min(slope*slope, 2*math.Abs(slope))
}

// Outlook returns the error bar that the last point would have if it were as well
// founded as the one that will meet a goal: more levels, and more rows, taken to grow
// as PT2 falls.
func Outlook(points []Point, goal float64) float64 {
	p := points[len(points)-1]
	slope, _ := slopeAt(points, len(points)-1)
	errorBar := Extrapolate(points).Likely
	for range 3 {
		rows := float64(p.Rows) * max(errorBar/goal, 1)
		errorBar = -p.PT2*(shareOfPT2(rows, slope)+0.035) + p.Doubt
	}
	return errorBar
}

// slopeAt returns the slope from point i to the latest earlier one that is far enough,
// and that one's index, or -1.
func slopeAt(points []Point, i int) (slope float64, earlier int) {
	p := points[i]
	for earlier = i - 1; earlier >= 0; earlier-- {
		if q := points[earlier]; q.PT2 < leverage*p.PT2 {
			return (p.Total() - q.Total()) / (p.PT2 - q.PT2), earlier
		}
	}
	return 0, -1
}
