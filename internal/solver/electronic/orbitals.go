package electronic

import (
	"context"
	"errors"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
)

// Kind names a set of orbitals. Results and checkpoints store these words.
type Kind string

// The kinds of orbitals. Auto asks for whichever pay.
const (
	Auto      Kind = "auto"
	File      Kind = "file"
	Natural   Kind = "natural"
	Optimised Kind = "optimised"
	Localised Kind = "localised"
)

// choice is how far the choice of orbitals has come.
type choice struct {
	kind   Kind // of the present orbitals
	rounds int  // of optimisation
	final  bool
	// triedLocal tells that orbitals without the point group have had their trial. If they have won,
	// givenUp is the shape that the determinants had before.
	triedLocal bool
	givenUp    string
}

// errUnchanged tells that other orbitals do not pay, or cannot be had. The search is as it was.
var errUnchanged = errors.New("the orbitals stay as they are")

// Kind returns that of the orbitals in which the states are expanded.
func (s *Solver[B]) Kind() Kind { return s.choice.kind }

// presentRotation returns those orbitals, as columns over the plan's.
func (s *Solver[B]) presentRotation() linalg.Matrix[float64] {
	if s.rotation == nil {
		return orbital.Identity(s.Plan.Integrals.Orbitals)
	}
	return *s.rotation
}

// firstOrbitals changes them, before the first level, to localised ones if those are asked for
// or the molecule has coupled spins.
func (s *Solver[B]) firstOrbitals(ctx context.Context) error {
	tried := s.Orbitals == Auto && s.Large() && s.starts == nil && !s.lattice() && s.roomy() && !s.DenseIsModest()
	if s.choice.final || s.rotation != nil || !s.Fresh() || !tried && s.Orbitals != Localised {
		return nil
	}
	if err := s.beginIn(ctx, Localised, func() (linalg.Matrix[float64], error) { return s.localisedOrbitals(ctx) }); !s.unchanged(err) {
		return err
	}
	return nil
}

// nextOrbitals changes them after a level, if that is due, and reports whether it did.
func (s *Solver[B]) nextOrbitals(ctx context.Context, done bool) (changed bool, err error) {
	if s.HeadsForDense() {
		return false, nil
	}
	if changed, err := s.tryWithoutSymmetry(ctx); changed || err != nil || s.choice.final {
		return changed, err
	}
	n := float64(s.Plan.Integrals.Orbitals)
	round, due := s.NextRound(policy.Prospect{
		Rounds: s.choice.rounds, Work: layoutOf(s.Plan).RotationWork() / n / n, Roominess: s.family.Roominess(), Forced: s.Orbitals != Auto, Done: done,
	})
	if !due {
		return false, nil
	}
	defer s.env.Budget.Remeasure()
	switch {
	case s.rotation == nil && s.lattice() && !s.roomy(): // its tables would grow
		err = errUnchanged
	case s.Orbitals == Natural:
		err = s.beginIn(ctx, Natural, s.naturalOrbitals)
	case s.Orbitals == Auto && !s.roomy():
		err = errUnchanged
	case s.Orbitals == Auto && s.rotation == nil && s.lattice():
		err = s.beginIn(ctx, Natural, s.bandOrbitals)
	default:
		err = s.optimise(ctx, round)
	}
	if s.unchanged(err) {
		s.choice.final = true
		return false, nil
	}
	return err == nil, err
}

// unchanged reports whether an error has only kept the orbitals as they are.
func (s *Solver[B]) unchanged(err error) bool {
	return errors.Is(err, errUnchanged) || errors.As(err, new(budget.Shortage)) && s.HasStates()
}

// lattice reports whether the plan's integrals are sparse. Any rotation would fill them.
func (s *Solver[B]) lattice() bool {
	in, filled := s.Plan.Integrals, 0
	for pq := range in.Orbitals * in.Orbitals {
		if !in.Mixed.Empty(pq/in.Orbitals, pq%in.Orbitals) {
			filled++
		}
	}
	return 2*filled < in.Orbitals*in.Orbitals
}

// roomy reports whether memory allows other orbitals, and leaves as much again for X. The tables
// of a lattice would grow, by about as much as a rotation takes.
func (s *Solver[B]) roomy() bool {
	return s.env.Budget.Fits(s.env.Budget.Used() + 4*RotationBytes(s.Plan))
}

// beginIn starts afresh in the orbitals that find returns. Unless they were asked for,
// optimisation may follow.
func (s *Solver[B]) beginIn(ctx context.Context, kind Kind, find func() (linalg.Matrix[float64], error)) error {
	var rotation linalg.Matrix[float64]
	if err := s.aside(ctx, func() (err error) { rotation, err = find(); return err }); err != nil {
		return err
	}
	s.noteLeading()
	before := s.choice
	s.choice = choice{kind: kind, final: s.Orbitals != Auto}
	err := s.begin(&rotation)
	if err != nil {
		s.choice = before
	}
	return err
}

// noteLeading remembers the determinants that lead in the plan's orbitals, before those are left.
func (s *Solver[B]) noteLeading() {
	if s.rotation != nil {
		return
	}
	s.leading = make([][]det.Det[B], len(s.Plan.Targets))
	for sector := range s.leading {
		for column := range s.X(sector).Columns {
			rows, _ := s.Largest(sector, 2*search.LeadingCount, column)
			for _, d := range determinantsOf(rows) {
				if !slices.Contains(s.leading[sector], d) {
					s.leading[sector] = append(s.leading[sector], d)
				}
			}
		}
	}
}

// lowestIn returns the determinant of lowest energy in a sector, and that energy.
func (s *Solver[B]) lowestIn(sector ham.Sector) (det.Det[B], float64) {
	d := ham.LowestOn[B](s.env.Pool, sector, 1, nil)[0]
	return d, ham.Element(sector.Integrals, d, d)
}

// sectors returns those of the plan's targets, with some integrals.
func (s *Solver[B]) sectors(in *ham.Integrals) []ham.Sector {
	sectors := make([]ham.Sector, len(s.Plan.Targets))
	for i, target := range s.Plan.Targets {
		sectors[i] = ham.Sector{Integrals: in, Symmetry: target.Symmetry, Electrons: s.electrons, Irrep: target.Irrep}
	}
	return sectors
}
