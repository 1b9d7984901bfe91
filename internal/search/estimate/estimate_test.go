package estimate

import (
	"math"
	"testing"
)

// modes returns sweeps in which errors of some sizes fall by some rates, as in steepest descent: each
// promises what the next sweep takes off it.
func modes(count int, sizes, rates []float64) (sweeps []Sweep) {
	for n := range count + 1 {
		var s Sweep
		for i, size := range sizes {
			left := size * math.Pow(rates[i], float64(n))
			s.Ritz, s.Promise = s.Ritz+left, s.Promise+left*(1-rates[i])
		}
		sweeps = append(sweeps, s)
	}
	return sweeps
}

func TestRemainderMeasuresHowSlowAModeIs(t *testing.T) {
	for _, rate := range []float64{0.05, 0.3, 0.9, 0.96} {
		for _, count := range []int{1, 2, 7, 100} {
			sweeps := modes(count, []float64{1}, []float64{rate})
			if got, want := Remainder(sweeps, 0, 0), sweeps[count].Ritz; got < want || got > 2*want {
				t.Errorf("rate %v, %d sweeps: got %v, want %v", rate, count, got, want)
			}
		}
	}
}

func TestARisingValueHasNotConverged(t *testing.T) {
	if got := Remainder([]Sweep{{}, {Ritz: 1e-6}}, 1e-12, 0); got < 1e-7 {
		t.Errorf("got %v", got)
	}
}

func TestAStalledValueWithAResidualHasNotConverged(t *testing.T) {
	if got := Remainder([]Sweep{{Promise: 1e-6}, {Promise: 1e-6}}, 1e-12, 0); got < 1e-6 {
		t.Errorf("got %v", got)
	}
}

func TestExtrapolationCoversTheEndOfACurvedLine(t *testing.T) {
	for _, slope := range []float64{-0.1, 0, 0.03, 0.6, 3} {
		var points []Point
		for pt2, rows := -0.1, 1000; rows < 1e7; pt2, rows = pt2/4, rows*4 {
			total := -slope*pt2 + 0.3*pt2*pt2 // the exact energy is zero
			points = append(points, Point{Rows: rows, Ritz: total - pt2, PT2: pt2})
			energy, errorBar := Extrapolate(points).Energy, Extrapolate(points).Error
			if math.Abs(energy) > errorBar || len(points) > 4 && math.Abs(slope) <= 0.1 && errorBar > -0.1*pt2 {
				t.Errorf("slope %v, PT2 %v: got %v ± %v", slope, pt2, energy, errorBar)
			}
		}
	}
}

func TestAWholeSpaceLeavesNoDoubtFromEarlierLines(t *testing.T) {
	points := []Point{{Rows: 10, Ritz: 3, PT2: -1}, {Rows: 40, Ritz: 1, PT2: -0.1}, {Rows: 90, Ritz: 0.5, PT2: -0.01}, {Rows: 100}}
	if got := Extrapolate(points); got != (Estimate{}) {
		t.Errorf("got %+v", got)
	}
}

func TestBiasAndRemainderWidenTheErrorBar(t *testing.T) {
	bar := func(last Point) float64 {
		last.Rows, last.Ritz, last.PT2 = 1e6, 0.01+last.Remainder, -0.01
		return Extrapolate([]Point{{Rows: 1e5, Ritz: 0.04, PT2: -0.04}, last}).Error
	}
	if plain := bar(Point{}); bar(Point{Bias: 1e-3}) < plain+1e-4 || bar(Point{Remainder: 1e-3}) < plain+1e-3 {
		t.Errorf("bars: %v, with bias %v, with a remainder %v", plain, bar(Point{Bias: 1e-3}), bar(Point{Remainder: 1e-3}))
	}
}

// After six sweeps the slow mode is all that is left, but it shows in the last falls alone.
func TestRemainderSeesASlowModeEmerge(t *testing.T) {
	sweeps := modes(6, []float64{0.01, 1e-4}, []float64{0.1, 0.8})
	if got, want := Remainder(sweeps, 1e-15, 0), sweeps[6].Ritz; got < want/3 {
		t.Errorf("got %v, but %v remains", got, want)
	}
}

func TestAnErrorIsProvisionalUntilTwoLinesAgree(t *testing.T) {
	line := func(levels int, change func(last *Point)) (points []Point) {
		for pt2, rows := -0.1, 10_000; len(points) < levels; pt2, rows = pt2/4, rows*4 {
			points = append(points, Point{Rows: rows, Ritz: -1.05 * pt2, PT2: pt2})
		}
		change(&points[levels-1])
		return points
	}
	same := func(*Point) {}
	former := line(4, same)
	former[0].Former, former[1].Former, former[2].Former = true, true, true
	for name, points := range map[string][]Point{
		"one level":      line(1, same),
		"two levels":     line(2, same),
		"three levels":   line(3, same),
		"other orbitals": former,
		"a runaway":      line(4, func(p *Point) { p.Ritz -= 0.008 }),
		"mixed spins":    line(4, func(p *Point) { p.Impurity = 0.01 }),
	} {
		if got := Extrapolate(points); !got.Provisional || got.Error < -5*points[len(points)-1].PT2 {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	if got := Extrapolate(line(4, same)); got.Provisional || math.Abs(got.Energy) > got.Error {
		t.Errorf("a steady line: got %+v", got)
	}
}

// The levels are from runs. PT2 falls short by much more than their slopes show.
func TestTheBarHoldsForLargeMolecules(t *testing.T) {
	for name, test := range map[string]struct {
		exact  float64
		points []Point
	}{
		"two N2 in cc-pVDZ, delocalised": {-218.564346, []Point{
			{Rows: 1201, Ritz: -218.04303, PT2: -0.4923, Spill: 0.147, Former: true},
			{Rows: 3001, Ritz: -218.32278, PT2: -0.2144, Spill: 0.0453, Former: true},
			{Rows: 6001, Ritz: -218.42909, PT2: -0.1137, Spill: 0.0202},
			{Rows: 61355, Ritz: -218.48874, PT2: -0.06231, Spill: 0.00919},
		}},
		"three H2O in 6-31G, whose line is flat": {-228.36691, []Point{
			{Rows: 1200, Ritz: -227.9654, PT2: -0.498, Spill: 0.193},
			{Rows: 6115, Ritz: -228.3200, PT2: -0.0448, Spill: 0.0085},
			{Rows: 15891, Ritz: -228.3422, PT2: -0.0236, Spill: 0.0042},
			{Rows: 72106, Ritz: -228.3577, PT2: -0.00832, Spill: 0.0013},
		}},
		"benzene in cc-pVDZ": {-231.584800, []Point{
			{Rows: 1201, Ritz: -230.78876, PT2: -0.7831, Spill: 0.316, Former: true},
			{Rows: 6001, Ritz: -231.15477, PT2: -0.3588, Spill: 0.0954},
			{Rows: 29344, Ritz: -231.30724, PT2: -0.2226, Spill: 0.049},
			{Rows: 174170, Ritz: -231.39296, PT2: -0.1447, Spill: 0.0275},
		}},
	} {
		if got := Extrapolate(test.points); math.Abs(got.Energy-test.exact) > got.Error || got.Error > -test.points[3].PT2/4 || got.Provisional {
			t.Errorf("%s: got %+v, want %v", name, got, test.exact)
		}
	}
}

// Benzene, whose PT2 falls slowly.
func TestShortLinesConfirmALongOneInTheSameOrbitals(t *testing.T) {
	const exact = -231.5848
	points := []Point{
		{Rows: 1201, Ritz: -230.78876, PT2: -0.7831, Spill: 0.316, Former: true},
		{Rows: 6001, Ritz: -231.15477, PT2: -0.3588, Spill: 0.0954},
		{Rows: 29344, Ritz: -231.30724, PT2: -0.2226, Spill: 0.049},
		{Rows: 127859, Ritz: -231.3840, PT2: -0.1530, Spill: 0.03},
	}
	if got := Extrapolate(points); got.Provisional || math.Abs(got.Energy-exact) > got.Error {
		t.Errorf("got %+v, want %v", got, exact)
	}
	points[1].Former = true
	if got := Extrapolate(points); !got.Provisional {
		t.Errorf("with a change of orbitals: got %+v", got)
	}
}
