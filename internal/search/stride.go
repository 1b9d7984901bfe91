package search

import (
	"context"
	"math"
)

// A stride is the factor by which a level cuts PT2.
const (
	usualGrowth   = 4    // in rows, of a level that is not the last
	stretch       = 1.55 // of the usual stride, where that saves a level
	fastestGrowth = 7    // of any level
	longestStride = 12   // where few rows give much
	shortest      = 1.7  // that leaves two points far enough apart for a line
	aim           = 0.9  // the share of the tolerance that the last level aims at
)

// lastRatios returns the factors by which the last level cut PT2 and the threshold and
// multiplied the rows, as logarithms. It has none while the seed is one of the two.
func (c *sector[K]) lastRatios() (pt2, threshold, rows float64, known bool) {
	n := len(c.Levels)
	if n < 3 {
		return 0, 0, 0, false
	}
	var now, before float64
	for _, class := range c.Classes {
		for _, root := range class.Roots {
			if h := root.History; len(h) >= 2 {
				now, before = now+root.Emphasis*h[len(h)-1].PT2, before+root.Emphasis*h[len(h)-2].PT2
			}
		}
	}
	last, previous := c.Levels[n-1], c.Levels[n-2]
	pt2, threshold = math.Log(before/now), math.Log(previous.Threshold/last.Threshold)
	return pt2, threshold, math.Log(float64(last.Rows) / float64(previous.Rows)), now < 0 && before < now && threshold > 0.5
}

// exponent returns γ in PT2 ∝ threshold^γ for the next level. It creeps up as X grows.
func (c *sector[K]) exponent() float64 {
	if pt2, threshold, _, known := c.lastRatios(); known {
		return min(max(pt2/threshold+0.04, 0.4), 1)
	}
	return 0.5
}

// usualStride returns the stride that goes with usualGrowth.
func (c *sector[K]) usualStride() float64 {
	if pt2, _, rows, known := c.lastRatios(); known {
		return min(math.Pow(usualGrowth, max(pt2/rows, 0.6)), longestStride)
	}
	return usualGrowth
}

// levelsFor returns the fewest levels that cut the error by a factor.
func (c *sector[K]) levelsFor(forecast float64) float64 {
	return math.Ceil(math.Log(forecast/aim) / math.Log(stretch*c.usualStride()))
}

// strideFor plans the next of the fewest levels that cut the error by a factor. The last
// levels cost most, so an odd stride comes first.
func (c *sector[K]) strideFor(forecast float64) float64 {
	factor, usual := forecast/aim, c.usualStride()
	levels := c.levelsFor(forecast)
	switch {
	case levels <= 1: // its line may pass through an earlier point
		return max(factor, 1.25)
	case levels > 3:
		return usual
	}
	// Leave the later ones a little short of the usual, as forecasts tend to grow.
	return min(max(factor/math.Pow(0.85*usual, levels-1), shortest), stretch*usual)
}

// leastGain returns the gain down to which the next pass lists candidates: enough for
// a somewhat longer stride than is expected to follow.
func (c *sector[K]) leastGain() float64 {
	stride := stretch * c.usualStride()
	if len(c.Levels) == 0 {
		stride = longestStride
	} else if c.outlook > 0 {
		stride = min(stride, 1.3*max(c.outlook/aim, shortest))
	}
	return c.Threshold * math.Pow(stride, -1/c.exponent())
}

// admit chooses the threshold for a stride, and returns it with the number of rows that
// it admits. It returns ErrMemory if too few fit to be of use.
func (c *sector[K]) admit(ctx context.Context, stride float64) (threshold float64, rows int, err error) {
	s, size := c.search, c.x.Rows()
	fewest := size / 16
	if s.cramped { // each further level costs as much as the last
		fewest = size / 5
	}
	wanted, most := c.Threshold*math.Pow(stride, -1/c.exponent()), (fastestGrowth-1)*size
	if len(c.Levels) == 1 && size <= 2*wholeSeed { // no threshold made the seed
		wanted, most = 0, usualGrowth*size
	}
	threshold, rows = c.pass.Threshold(wanted, most)
	_, listed := c.pass.Threshold(0, math.MaxInt)
	for most = size / 4; rows < min(size/16, listed); most *= 2 { // few gains are that large, or very many are equal
		threshold, rows = c.pass.Threshold(0, most)
	}
	for limited, affordable := false, s.affordableRows(c); ; limited, affordable = true, rows/2 {
		if rows > affordable {
			threshold, rows = c.pass.Threshold(threshold, affordable)
			limited = true
		}
		if limited && rows <= fewest {
			return 0, 0, ErrMemory
		}
		if fits, err := c.pass.Collect(ctx, threshold); fits || err != nil {
			s.cramped = limited && rows < size/2
			return threshold, rows, err
		}
	}
}
