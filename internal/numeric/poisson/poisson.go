// Package poisson draws from a long list of items, at a cost that follows the items drawn.
//
// An item with the exposure e is drawn with the chance 1 - exp(-e), whatever befalls the others.
// Exposures add, so a whole range of items can be passed over at once.
package poisson

import (
	"math"
	"math/rand/v2"
)

// Clock counts down the exposure until the next draw.
type Clock struct {
	left   float64
	random rand.PCG
}

// Seed starts the clock anew.
func (c *Clock) Seed(a, b uint64) {
	c.random.Seed(a*0x9e3779b97f4a7c15+b, b*0xd1342543de82ef95+a)
	c.Wind()
}

// Wind forgets how far the clock has run, which changes no chance.
func (c *Clock) Wind() { c.left = -math.Log(float64(c.random.Uint64()>>11+1) / (1<<53 + 2)) }

// Skips passes over items of some total exposure, unless one of them is to be drawn.
func (c *Clock) Skips(exposure float64) bool {
	if exposure >= c.left {
		return false
	}
	c.left -= exposure
	return true
}

// Draws reports whether an item is drawn.
func (c *Clock) Draws(exposure float64) bool {
	if c.Skips(exposure) {
		return false
	}
	c.Wind()
	return true
}

// Chance returns that of an exposure.
func Chance(exposure float64) float64 { return -math.Expm1(-exposure) }
