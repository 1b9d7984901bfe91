package estimate

import (
	"cmp"
	"math"
)

// Sweep is one column after a sweep.
type Sweep struct {
	Ritz float64
	// Promise is Σ r²/(A_kk - Ritz) over its residual r. Where it is zero, the fall stands for it.
	Promise float64
}

// Remainder estimates how much further a Ritz value will fall, from the column before and after
// each sweep, and also what that is at most. Promises below noise count as none.
//
// A mode whose gap is 1/k of a typical A_kk - Ritz holds k times its promise. The last third of the
// sweeps measure k: the fall of the value over that of the promise. A slow mode can still hide behind
// faster ones, so k may be as large as the slowness that the spectrum allows.
func Remainder(sweeps []Sweep, noise, slowness float64) (likely, most float64) {
	const (
		margin = 1.5 // k rises as the faster modes die out
		// A promise that has hardly fallen, or has risen, is taken to have lost this share a sweep.
		leastLoss = 0.03
	)
	last := len(sweeps) - 1
	stretch := max(last/3, 1)
	now, before := sweeps[last], sweeps[last-stretch]
	fall := math.Abs(before.Ritz - now.Ritz) // one value may rise while the objective falls
	now.Promise, before.Promise = cmp.Or(now.Promise, fall), cmp.Or(before.Promise, fall)
	if now.Promise*max(slowness, 1) <= noise && fall <= noise {
		return 0, 0
	}
	measured := fall / max(before.Promise-now.Promise, leastLoss*float64(stretch)*now.Promise, noise)
	likely = now.Promise * margin * max(measured, 1)
	return likely, max(likely, now.Promise*slowness)
}
