package sector

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

// compareWithOtherIrreps warns that the lowest state of the wanted spin may lie elsewhere. The lowest
// determinant raises the suspicion, but favours open shells, and mixes their spins. So a small CI must bear it out.
func (p *planner) compareWithOtherIrreps() {
	if p.Irrep == All || p.Symmetry.Order() == 1 {
		return
	}
	own := p.Targets[0].Sector
	if total, m := p.Electrons[ham.Alpha]+p.Electrons[ham.Beta], p.selection.Multiplicity; m != 0 {
		own.Electrons = [2]int{(total + m - 1) / 2, (total - m + 1) / 2}
	}
	anyIrrep := ham.Sector{Integrals: p.Integrals, Symmetry: det.NoSymmetry(p.Integrals.Orbitals), Electrons: own.Electrons}
	inside, overall, other := Lowest(own), Lowest(anyIrrep), own
	if other.Irrep = overall.irrep(p.Symmetry); other.Irrep == own.Irrep || inside.Energy-overall.Energy <= degenerate {
		return
	}
	if depth := p.roughEnergy(own) - p.roughEnergy(other); depth > degenerate {
		p.note("on a few determinants, irrep %s lies %.3g below irrep %s%s: the ground state may be in another irrep",
			p.Named(p.Labels[other.Irrep]), depth, p.Named(p.Irrep), p.origin)
	}
}

// roughEnergy returns the lowest on the lowest determinants of a sector. With a multiplicity, higher spins are raised.
func (p *planner) roughEnergy(s ham.Sector) float64 {
	const count = 200
	lowest := ham.LowestOn[wide](p.selection.Pool, s, count, nil)
	h, penalty := linalg.New[float64](len(lowest), len(lowest)), 0.0
	if p.selection.Multiplicity != 0 {
		penalty = math.Abs(s.Integrals.Mixed.At(0, 0, 0, 0))
	}
	for i, d := range lowest {
		for j := i; j < len(lowest); j++ {
			h.Set(i, j, ham.Element(s.Integrals, d, lowest[j]))
		}
		spin.Column(d, func(other det.Det[wide], element float64) {
			if j := slices.Index(lowest, other); j >= i {
				h.Row(i)[j] += penalty * element
			}
		})
	}
	values, _, err := linalg.Lowest(h, 1)
	if err != nil {
		return math.NaN()
	}
	return values[0]
}
