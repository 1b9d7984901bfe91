package electronic

import (
	"context"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
)

// optimise rotates the orbitals to lower the energy of a draft, and goes on from that draft.
// Until then the search stays whole, so it is what a checkpoint or a stop gets.
func (s *Solver[B]) optimise(ctx context.Context, round policy.Round) error {
	if round.Advance {
		if err := s.Advance(ctx); err != nil {
			return err
		}
	}
	s.Idle()
	var rotation linalg.Matrix[float64]
	var sketches []search.Sketch[B]
	var integrals *ham.Integrals
	err := s.aside(ctx, func() (err error) {
		if rotation, sketches, err = s.optimisedOrbitals(ctx, round); err != nil {
			return err
		}
		integrals, err = s.integrals(&rotation)
		return err
	})
	if err != nil {
		return err
	}
	s.noteLeading()
	old := s.basis
	return s.replace(func() (err error) {
		var matrix search.Matrix[B]
		if s.basis, matrix, err = s.prepare(integrals, &rotation, new(old.Shift())); err != nil {
			return err
		}
		s.choice.kind, s.choice.rounds = Optimised, s.choice.rounds+1
		s.Search = search.New(s.env, s.goal, matrix)
		return s.Load(context.Background(), old.Carry(sketches))
	})
}

// optimisedOrbitals returns the rotation that a round ends with, and the states in it.
func (s *Solver[B]) optimisedOrbitals(ctx context.Context, round policy.Round) (rotation linalg.Matrix[float64], sketches []search.Sketch[B], err error) {
	s.env.Pool.Phase("orbitals")
	r, err := newRotator(s.env.Environment, s.Plan)
	if err != nil {
		return rotation, nil, err
	}
	defer r.free()
	d := s.newDraft(ctx, r, round.Precision, s.penalty)
	defer d.free()
	for _, sketch := range s.Sketches(round.Rows) {
		if err := d.add(sketch, s.parities != nil, s.EnergyScale()); err != nil {
			return rotation, nil, err
		}
	}
	o, err := r.optimiser(d, s.presentRotation())
	if err != nil {
		return rotation, nil, err
	}
	energies := []float64{o.Energy}
	for sketches = d.sketches(); !round.Over(energies); energies = append(energies, o.Energy) {
		lowered, err := o.Step()
		if err != nil {
			return rotation, nil, err
		}
		if lowered {
			sketches = d.sketches()
			s.show(d)
		}
		s.env.Between()
	}
	if !round.Gained(energies) && (s.Orbitals == Auto || s.rotation != nil) {
		return rotation, nil, errUnchanged
	}
	return o.Rotation, sketches, nil
}

// show reports a draft as the progress of the run.
func (s *Solver[B]) show(d *draft[B]) {
	s.shown = d
	s.env.Report(false)
	s.shown = nil
}

// Rows counts the determinants that the states are expanded in.
func (s *Solver[B]) Rows() int {
	if s.shown == nil {
		return s.Search.Rows()
	}
	return s.shown.rows()
}

// Bounds returns the Ritz values of the wanted states.
func (s *Solver[B]) Bounds() []float64 {
	bounds := s.Search.Bounds()
	if s.shown != nil {
		for k, value := range s.shown.values()[:len(bounds)] {
			bounds[k] = value + s.Shift()
		}
	}
	return bounds
}
