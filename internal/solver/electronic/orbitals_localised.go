package electronic

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
)

// localisedOrbitals returns those of a low determinant of high spin, optimised and then
// localised within its full, its half-filled and its empty ones.
//
// Unless they are asked for, they must show coupled spins: one determinant of the wanted spin then lies well
// below all that the start has found. Only the half-filled ones are then localised, as other states need the rest as they are.
func (s *Solver[B]) localisedOrbitals(ctx context.Context) (rotation linalg.Matrix[float64], err error) {
	const fewestOpen = 4 // two spins take only two determinants in any orbitals
	s.env.Pool.Phase("orbitals")
	reference := s.highSpinReference()
	open, turned := det.Count(det.Without(reference.Alpha, reference.Beta)), det.Count(reference.Alpha) > max(s.electrons[0], s.electrons[1])
	if s.Orbitals == Auto && (open < fewestOpen || !turned) {
		return rotation, errUnchanged
	}
	r, err := newRotator(s.env.Environment, s.Plan)
	if err != nil {
		return rotation, err
	}
	defer r.free()
	rotation, err = s.meanField(ctx, r, reference)
	if err != nil {
		return rotation, err
	}
	if s.Orbitals != Auto {
		return localised(r, rotation, shells(reference, r.Orbitals)), nil
	}
	rotation = localised(r, rotation, shells(reference, r.Orbitals)[1:2])
	if s.lowestOfTargets(r.integrals(rotation)) > s.Bounds()[0]-spinCoupling*exchangeScale(s.Plan.Integrals) {
		return rotation, errUnchanged
	}
	return rotation, nil
}

// Coupled spins turn for less than this share of the repulsion in one orbital. A closed shell opens for about all of it.
const spinCoupling = 1.0 / 16

// shells returns the empty, the half-filled and the full orbitals of a determinant.
func shells[B det.Bits](d det.Det[B], orbitals int) [][]int {
	byOccupation := make([][]int, 3)
	for p := range orbitals {
		electrons := det.Bit(d.Alpha, p) + det.Bit(d.Beta, p)
		byOccupation[electrons] = append(byOccupation[electrons], p)
	}
	return byOccupation
}

// localised returns some orbitals, localised within each of some sets.
func localised(r *rotator, rotation linalg.Matrix[float64], sets [][]int) linalg.Matrix[float64] {
	return linalg.Mul(rotation, r.Localise(r.list(rotation), sets))
}

// highSpinReference returns the lowest determinant of the highest spin that lies about as low
// as any.
func (s *Solver[B]) highSpinReference() (reference det.Det[B]) {
	in := s.Plan.Integrals
	repulsion := exchangeScale(in)
	alpha, beta := max(s.electrons[0], s.electrons[1]), min(s.electrons[0], s.electrons[1])
	lowest := math.Inf(1)
	for turned := 0; alpha+turned <= in.Orbitals && turned <= beta; turned++ {
		d, energy := s.lowestIn(ham.Sector{Integrals: in, Symmetry: det.NoSymmetry(in.Orbitals), Electrons: [2]int{alpha + turned, beta - turned}})
		if lowest = min(lowest, energy); energy < lowest+spinCoupling*repulsion {
			reference = d
		} else if energy > lowest+repulsion {
			break
		}
	}
	return reference
}

// lowestOfTargets returns the lowest diagonal element in the plan's sectors.
func (s *Solver[B]) lowestOfTargets(in *ham.Integrals) float64 {
	lowest := math.Inf(1)
	for _, sector := range s.sectors(in) {
		_, energy := s.lowestIn(sector)
		lowest = min(lowest, energy)
	}
	return lowest
}

// meanField returns the orbitals that minimise the energy of one determinant.
// They are only a start, so a few steps suffice.
func (s *Solver[B]) meanField(ctx context.Context, r *rotator, reference det.Det[B]) (rotation linalg.Matrix[float64], err error) {
	const steps = 12
	d := s.newDraft(ctx, r, math.MaxFloat64, 0)
	d.electrons = [2]int{det.Count(reference.Alpha), det.Count(reference.Beta)}
	defer d.free()
	one := []float64{1}
	sketch := search.Sketch[B]{Rows: rowsOf([]det.Det[B]{reference}), Values: linalg.Square(1, one), Parities: one, Emphasis: one}
	if err := d.add(sketch, false, s.EnergyScale()); err != nil {
		return rotation, err
	}
	o, err := r.optimiser(d, s.presentRotation())
	for step := 0; step < steps && err == nil; step++ {
		_, err = o.Step()
	}
	return o.Rotation, err
}
