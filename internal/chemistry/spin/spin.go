// Package spin knows total spin in a basis of determinants.
package spin

import (
	"math"

	"github.com/wtpm-fci/wtpm/det"
)

// Column visits that of S₋S₊, which counts the open beta shells and exchanges each with each open alpha shell.
func Column[B det.Bits](d det.Det[B], visit func(det.Det[B], float64)) {
	betas := det.Occupied(nil, det.Without(d.Beta, d.Alpha))
	visit(d, float64(len(betas)))
	for _, p := range det.Occupied(nil, det.Without(d.Alpha, d.Beta)) {
		for _, q := range betas {
			alpha, first := det.Excite(d.Alpha, p, q)
			beta, second := det.Excite(d.Beta, q, p)
			visit(det.Det[B]{Alpha: alpha, Beta: beta}, -first*second)
		}
	}
}

// Squared returns S(S+1) for a multiplicity.
func Squared(multiplicity int) float64 { return float64(multiplicity*multiplicity-1) / 4 }

// Mixed reports whether an S² is too far from that of the nearest multiplicity for a state to be named by it.
func Mixed(s2 float64, ms2 int) bool { return math.Abs(s2-Squared(Multiplicity(s2, ms2))) >= 0.1 }

// Multiplicity returns the one that is nearest to an S², of those that an MS2 allows.
func Multiplicity(s2 float64, ms2 int) int {
	multiplicity := max(ms2, -ms2) + 1
	for s2 > (Squared(multiplicity)+Squared(multiplicity+2))/2 {
		multiplicity += 2
	}
	return multiplicity
}
