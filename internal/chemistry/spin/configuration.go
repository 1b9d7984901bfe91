package spin

import (
	"math/bits"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
)

// MostOpen is the number of open shells up to which a configuration can be listed.
const MostOpen = 22

// Configuration is the determinants that differ only in the spins of their open shells. Its zero
// value is ready for Set, and keeps its tables from one configuration to the next.
type Configuration[B det.Bits] struct {
	*couplings
	closed B
	open   []int
	tables map[[2]int]*couplings // by open shells and alpha electrons in them
	upper  []float64
}

// couplings is the ways to give spins to some open shells.
type couplings struct {
	masks  []uint32 // a bit for each alpha electron, ascending
	raised []int32  // by mask and beta electron: the place, among those of one more alpha, that turning it gives
	uppers int
}

func masksOf(open, alphas int) (masks []uint32) {
	for mask := range uint32(1) << open {
		if bits.OnesCount32(mask) == alphas {
			masks = append(masks, mask)
		}
	}
	return masks
}

func newCouplings(open, alphas int) *couplings {
	upper := masksOf(open, alphas+1)
	c := &couplings{masks: masksOf(open, alphas), uppers: len(upper)}
	for _, mask := range c.masks {
		for shell := range open {
			if place, isBeta := slices.BinarySearch(upper, mask|1<<shell); isBeta {
				c.raised = append(c.raised, int32(place))
			}
		}
	}
	return c
}

// Set makes it the configuration of a determinant, and returns the number of that. It fails beyond MostOpen.
func (c *Configuration[B]) Set(d det.Det[B]) (number int, listed bool) {
	open := det.Union(det.Without(d.Alpha, d.Beta), det.Without(d.Beta, d.Alpha))
	if c.closed, c.open = det.Without(d.Alpha, open), det.Occupied(c.open[:0], open); len(c.open) > MostOpen {
		return 0, false
	}
	var mask uint32
	for shell, p := range c.open {
		mask |= uint32(det.Bit(d.Alpha, p)) << shell
	}
	key := [2]int{len(c.open), bits.OnesCount32(mask)}
	if c.couplings = c.tables[key]; c.couplings == nil {
		if c.couplings = newCouplings(key[0], key[1]); c.tables == nil {
			c.tables = map[[2]int]*couplings{}
		}
		c.tables[key] = c.couplings
	}
	return slices.BinarySearch(c.masks, mask)
}

// Len counts the determinants.
func (c *Configuration[B]) Len() int { return len(c.masks) }

// At returns a determinant, and its sign when the electrons are created orbital by orbital, alpha before beta.
// The sign of the closed shells among themselves is left out.
func (c *Configuration[B]) At(number int) (d det.Det[B], sign float64) {
	d = det.Det[B]{Alpha: c.closed, Beta: c.closed}
	passed, betas, pairs := 0, 0, det.Count(c.closed)
	for shell, p := range c.open {
		if below := det.Below(c.closed, p); c.masks[number]>>shell&1 != 0 {
			d.Alpha, passed = det.Flip(d.Alpha, p), passed+betas+below
		} else {
			d.Beta, passed, betas = det.Flip(d.Beta, p), passed+pairs-below, betas+1
		}
	}
	return d, det.Sign(passed)
}

// Project keeps the part that has one multiplicity, of coefficients with the signs of At. After Löwdin, it
// applies (S² - λ)/(S(S+1) - λ) for the λ of every other spin, the highest first.
func (c *Configuration[B]) Project(values []float64, multiplicity int) {
	open, betas := len(c.open), len(c.raised)/len(c.masks)
	ms2 := open - 2*betas
	if multiplicity > open+1 {
		clear(values)
		return
	}
	c.upper = slices.Grow(c.upper[:0], c.uppers)[:c.uppers]
	for other := open + 1; other > max(ms2, -ms2); other -= 2 {
		if other == multiplicity {
			continue
		}
		clear(c.upper)
		for i, value := range values {
			for _, place := range c.raised[i*betas:][:betas] {
				c.upper[place] += value
			}
		}
		diagonal, factor := Squared(ms2+1)-Squared(other), 1/(Squared(multiplicity)-Squared(other)) // S² = S₋S₊ + Ms(Ms+1)
		for i, value := range values {
			value *= diagonal
			for _, place := range c.raised[i*betas:][:betas] {
				value += c.upper[place]
			}
			values[i] = factor * value
		}
	}
}
