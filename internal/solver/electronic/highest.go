package electronic

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// Highest estimates the largest eigenvalue by a high diagonal element, of any irrep. It
// adds the electrons one at a time, each to the orbital in which it costs most.
func (s *Solver[B]) Highest() float64 {
	in := s.Plan.Integrals
	var occupied [2][]int
	for i := range max(s.electrons[ham.Alpha], s.electrons[ham.Beta]) {
		for spin, electrons := range s.electrons {
			if i >= electrons {
				continue
			}
			dearest, most := 0, math.Inf(-1)
			for p := range in.Orbitals {
				if cost := in.Fock(spin, p, p, occupied); cost > most && !slices.Contains(occupied[spin], p) {
					dearest, most = p, cost
				}
			}
			occupied[spin] = append(occupied[spin], dearest)
		}
	}
	d := det.Det[B]{Alpha: det.Pack[B](occupied[ham.Alpha]), Beta: det.Pack[B](occupied[ham.Beta])}
	return ham.Element(in, d, d)
}
