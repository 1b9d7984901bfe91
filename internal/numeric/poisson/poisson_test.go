package poisson

import (
	"math"
	"testing"
)

func TestItemsAreDrawnWithTheirChancesAlsoWhenRangesAreSkipped(t *testing.T) {
	const rounds = 100_000
	exposures, total := []float64{0.001, 0.02, 0, 0.7, 0.1}, 0.821
	counts, both := make([]float64, len(exposures)), 0.0
	for round := range uint64(rounds) {
		var clock Clock
		if clock.Seed(round, 7); clock.Skips(total) {
			continue
		}
		var drawn [5]bool
		for i, exposure := range exposures {
			if drawn[i] = clock.Draws(exposure); drawn[i] {
				counts[i]++
			}
		}
		if drawn[3] && drawn[4] {
			both++
		}
	}
	expect := func(count, chance float64) {
		if math.Abs(count-rounds*chance) > 4*math.Sqrt(rounds*chance*(1-chance)) {
			t.Errorf("%v of %d draws at a chance of %v", count, rounds, chance)
		}
	}
	for i, exposure := range exposures {
		expect(counts[i], 1-math.Exp(-exposure))
	}
	expect(both, Chance(0.7)*Chance(0.1))
}
