package policy

import (
	"math"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// rounding bounds the rounding error of an energy: two units in the last place of the shift,
// and what long sums at the energy scale gather.
func (r *Record) rounding() float64 { return 0x1p-51*math.Abs(r.Shift) + 0x1p-44*r.EnergyScale }

// finalTolerance is the wanted one, or the least that rounding allows.
func (r *Record) finalTolerance() float64 { return max(r.Tolerance, 4*r.rounding()) }

// tolerance is the one that sweeps, samples, guards and orbitals are held to. While a provisional
// bar is too wide, that is at most the bar that it will have once it is confirmed.
func (r *Record) tolerance() float64 {
	t, tolerance := r.Tuning.Growth, r.finalTolerance()
	share := 1 / t.Confirming
	if !r.Variational {
		share *= t.BarOfPT2
	}
	for _, c := range r.Sectors {
		for _, class := range c.Classes {
			for _, root := range class.Roots {
				if confirmed := -share * root.History[0].PT2; confirmed > 4*r.rounding() && confirmed < tolerance {
					if guess := estimate.Extrapolate(root.History); guess.Provisional && guess.Error > r.finalTolerance() {
						tolerance = confirmed
					}
				}
			}
		}
	}
	return tolerance
}

// strictness returns the factor by which that is below the final tolerance.
func (r *Record) strictness() float64 { return r.finalTolerance() / r.tolerance() }
