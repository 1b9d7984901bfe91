package cd

import "math"

// Condition returns the condition number of the Hessian of f at a minimiser, by
// the paper's theorem. It takes the p lowest eigenvalues in ascending order, the
// next one (infinity if there is none) and the largest:
//
//	     max{ λ_n - λ_1,      2(μw_1 - λ_1),  max λ(M_ij) }
//	κ = ────────────────────────────────────────────────────
//	     min{ λ_(p+1) - λ_p,  2(μw_p - λ_p),  min λ(M_ij) }
//
// M_ij is the 2×2 Hessian of the mixing of states i and j. For a complex matrix κ
// leaves out the phases of the columns, on which f does not depend. It is infinite
// if the minimisers are not isolated, as in a degenerate set.
func (o Objective) Condition(lowest []float64, next, largest float64) float64 {
	stiffest, softest := largest-lowest[0], next-lowest[len(lowest)-1]
	for j := range lowest {
		normJ := o.Mu * o.SquaredNorm(j, lowest[j])
		stiffest, softest = max(stiffest, 2*normJ), min(softest, 2*normJ)
		for i := range j {
			// M_ij has trace 2·mean and determinant μ(w_i - w_j)(λ_j - λ_i) = ratio·mean².
			mean := (o.Mu*o.SquaredNorm(i, lowest[i]) + normJ) / 2
			ratio := o.Mu * (o.Weights[i] - o.Weights[j]) / mean * ((lowest[j] - lowest[i]) / mean)
			factor := 1 + math.Sqrt(max(1-ratio, 0))
			stiffest, softest = max(stiffest, mean*factor), min(softest, mean*ratio/factor)
		}
	}
	if !(softest > 0) {
		return math.Inf(1)
	}
	return stiffest / softest
}
