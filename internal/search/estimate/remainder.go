package estimate

import "math"

const (
	// No sweep is trusted to leave less than this share of the error before it.
	fastestRate = 0.2
	// The slowest rates that are taken from a long series, and from two falls, which are erratic.
	slowestRate, slowestOfTwo = 0.99, 0.8
)

// Remainder estimates how much further a Ritz value will fall, from its values
// before and after each sweep. It sums the geometric series that the last two
// thirds suggest, or the last two falls if they show a slower one. Changes
// below noise count as none.
//
// A slow mode can hide behind faster ones. Slowness is how many sweeps the slowest is
// feared to need: at least that many times the last fall remains.
func Remainder(values []float64, noise, slowness float64) float64 {
	last := len(values) - 1
	// tail sums the series whose terms are the falls over a stretch of sweeps.
	tail := func(stretch int, slowest float64) float64 {
		recent, ratio := math.Abs(values[last-stretch]-values[last]), fastestRate // one value may rise while the objective falls
		if recent <= noise {
			return 0
		}
		if last >= 2 {
			ratio = max(ratio, min(recent/max(math.Abs(values[last-2*stretch]-values[last-stretch]), noise), slowest))
		}
		return recent * ratio / (1 - ratio)
	}
	long := tail(max(last/3, 1), slowestRate)
	if long == 0 {
		return 0
	}
	return max(long, tail(1, slowestOfTwo), slowness*math.Abs(values[last-1]-values[last]))
}
