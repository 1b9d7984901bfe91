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
// Unless they are asked for, they must show coupled spins: that determinant leads those of
// the wanted spin, and in these orbitals turning its spins costs little of that lead.
func (s *Solver[B]) localisedOrbitals(ctx context.Context) (rotation linalg.Matrix[float64], err error) {
	const (
		fewestOpen = 4    // two spins take only two determinants in any orbitals
		mostLost   = 0.25 // of the lead; spins on one atom lose most of it
	)
	s.env.Pool.Phase("orbitals")
	reference, own := s.highSpinReference()
	open, turned := det.Count(det.Without(reference.Alpha, reference.Beta)), det.Count(reference.Alpha) > max(s.electrons[0], s.electrons[1])
	if s.Orbitals == Auto && (open < fewestOpen || !turned) {
		return rotation, errUnchanged
	}
	r, err := newRotator(s.env.Environment, s.Plan)
	if err != nil {
		return rotation, err
	}
	defer r.free()
	rotation, energy, err := s.meanField(ctx, r, reference)
	if err != nil {
		return rotation, err
	}
	rotation = localised(r, rotation, reference)
	if s.Orbitals == Auto && s.lowestOfTargets(r.integrals(rotation))-energy > mostLost*(own-energy) {
		return rotation, errUnchanged
	}
	return rotation, nil
}

// localised returns some orbitals, localised within the full, the half-filled and the empty ones of a determinant.
func localised[B det.Bits](r *rotator, rotation linalg.Matrix[float64], reference det.Det[B]) linalg.Matrix[float64] {
	byOccupation := make([][]int, 3)
	for p := range r.Orbitals {
		electrons := det.Bit(reference.Alpha, p) + det.Bit(reference.Beta, p)
		byOccupation[electrons] = append(byOccupation[electrons], p)
	}
	return linalg.Mul(rotation, r.Localise(r.list(rotation), byOccupation))
}

// highSpinReference returns the lowest determinant of the highest spin that lies about as low
// as any. It also returns the lowest energy with the run's own spin.
func (s *Solver[B]) highSpinReference() (reference det.Det[B], own float64) {
	in := s.Plan.Integrals
	// Coupled spins turn for far less than the repulsion in one orbital; a closed shell opens for about that.
	repulsion := exchangeScale(in)
	alpha, beta := max(s.electrons[0], s.electrons[1]), min(s.electrons[0], s.electrons[1])
	lowest := math.Inf(1)
	for turned := 0; alpha+turned <= in.Orbitals && turned <= beta; turned++ {
		d, energy := s.lowestIn(ham.Sector{Integrals: in, Symmetry: det.NoSymmetry(in.Orbitals), Electrons: [2]int{alpha + turned, beta - turned}})
		if turned == 0 {
			own = energy
		}
		if lowest = min(lowest, energy); energy < lowest+repulsion/16 {
			reference = d
		} else if energy > lowest+repulsion {
			break
		}
	}
	return reference, own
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

// meanField returns the orbitals that minimise the energy of one determinant, and that energy.
// They are only a start, so a few steps suffice.
func (s *Solver[B]) meanField(ctx context.Context, r *rotator, reference det.Det[B]) (rotation linalg.Matrix[float64], energy float64, err error) {
	const steps = 12
	d := s.newDraft(ctx, r, math.MaxFloat64, 0)
	d.electrons = [2]int{det.Count(reference.Alpha), det.Count(reference.Beta)}
	defer d.free()
	one := []float64{1}
	sketch := search.Sketch[B]{Rows: rowsOf([]det.Det[B]{reference}), Values: linalg.Square(1, one), Parities: one, Emphasis: one}
	if err := d.add(sketch, false, s.EnergyScale()); err != nil {
		return rotation, 0, err
	}
	o, err := r.optimiser(d, s.presentRotation())
	for step := 0; step < steps && err == nil; step++ {
		_, err = o.Step()
	}
	return o.Rotation, o.Energy + s.Shift(), err
}
