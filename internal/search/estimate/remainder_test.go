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
			if got, most := Remainder(sweeps, 0, 0); got < sweeps[count].Ritz || got > 2*sweeps[count].Ritz || most != got {
				t.Errorf("rate %v, %d sweeps: got %v and %v, want %v", rate, count, got, most, sweeps[count].Ritz)
			}
		}
	}
}

func TestARisingValueHasNotConverged(t *testing.T) {
	if got, _ := Remainder([]Sweep{{}, {Ritz: 1e-6}}, 1e-12, 0); got < 1e-7 {
		t.Errorf("got %v", got)
	}
}

func TestAStalledValueWithAResidualHasNotConverged(t *testing.T) {
	if got, _ := Remainder([]Sweep{{Promise: 1e-6}, {Promise: 1e-6}}, 1e-12, 0); got < 1e-6 {
		t.Errorf("got %v", got)
	}
}

// After six sweeps the slow mode is all that is left, but it shows in the last falls alone.
func TestRemainderSeesASlowModeEmerge(t *testing.T) {
	sweeps := modes(6, []float64{0.01, 1e-4}, []float64{0.1, 0.8})
	if got, _ := Remainder(sweeps, 1e-15, 0); got < sweeps[6].Ritz/3 {
		t.Errorf("got %v, but %v remains", got, sweeps[6].Ritz)
	}
}

func TestTheGapBoundsAModeThatIsStillHidden(t *testing.T) {
	sweeps := modes(2, []float64{0.01, 1e-3}, []float64{0.1, 0.99})
	if likely, most := Remainder(sweeps, 0, 100); likely > sweeps[2].Ritz || most < sweeps[2].Ritz {
		t.Errorf("got %v and %v, but %v remains", likely, most, sweeps[2].Ritz)
	}
}
