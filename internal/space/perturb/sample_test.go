package perturb

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/sparsevec"
)

func TestOnlyAFewRareAndLargeBlocksAreLeftUndrawn(t *testing.T) {
	for name, c := range map[string]struct {
		blocks         int
		largest, decay float64
		undrawn        bool
	}{
		"a long tail":  {50_000, 1e5, 0.6, true},
		"all alike":    {50_000, 5000, 0, false},
		"all small":    {50_000, 200, 0.3, false},
		"nearly whole": {60, 1e5, 0.1, false},
		"one block":    {1, 1e5, 0, false},
	} {
		blocks, rows, roots := make([]sparsevec.Span, c.blocks), 0, 0.0
		for i := range blocks {
			blocks[i].End = int(c.largest / math.Pow(float64(i+1), c.decay))
			rows, roots = rows+blocks[i].End, roots+math.Sqrt(float64(blocks[i].End))
		}
		most, undrawn := largestDrawn(blocks, rows, sampleSize/roots), 0
		for _, block := range blocks {
			if block.Len() > most {
				undrawn += block.Len()
			}
		}
		if undrawn > rows/undrawnShare || undrawn > 0 != c.undrawn {
			t.Errorf("%s: %d of %d rows are undrawn", name, undrawn, rows)
		}
	}
}
