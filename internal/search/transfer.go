package search

import (
	"context"
	"errors"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// ErrLost tells that the seeds of a new basis do not hold the states.
var ErrLost = errors.New("the states have no weight on the new seeds")

// Rebase returns a search for the same states in another basis. It starts on the
// seeds of the new matrix, with the values that project gives for their rows.
func (s *Search[K]) Rebase(ctx context.Context, matrix Matrix[K], project func(sector int, rows []space.Row[K]) linalg.Matrix[float64]) (*Search[K], error) {
	env := s.env
	env.Report = func(bool) {} // until it succeeds s
	next := New(env, s.record.Goal, matrix)
	next.record.Phase, next.record.Sweeps = policy.Growing, s.record.Sweeps
	next.openSpaces(s.record.EnergyScale)
	for i, p := range next.parts {
		old := s.parts[i].record
		for j, class := range old.Classes {
			p.record.Classes[j].Capacity = class.Capacity
			if class.Next != nil {
				p.record.Classes[j].Next = new(*class.Next + s.record.Shift - matrix.Shift)
			}
		}
		if !old.Open() {
			continue
		}
		rows, kept := p.seed().rows, old.Next.Kept
		all, parities, values := project(i, rows), make([]float64, len(kept)), linalg.New[float64](len(rows), len(kept))
		for j, l := range kept {
			parities[j] = old.Parities[l]
			for row := range rows {
				values.Set(row, j, all.At(row, l))
			}
		}
		err := p.load(ctx, space.Listed(env.Pool, parities, rows, values.Data))
		if err == nil && len(p.record.Values) < len(kept) {
			err = ErrLost
		}
		if err != nil {
			next.Free()
			return nil, err
		}
	}
	return next, nil
}

// Beats reports whether s has less PT2 left than another search would have on as many rows.
func (s *Search[K]) Beats(other *Search[K]) bool { return s.record.Left() < other.record.Left() }

// Succeed makes s, from Rebase, take the place of the search that made it, and frees that.
func (s *Search[K]) Succeed(old *Search[K]) {
	old.Free()
	s.env = old.env
	s.env.Report(true)
}

// Replace discards what the search has found, and gives it the Ritz vectors of another
// method, so that they can be described. They need have no parity. Each sector has its
// vectors, and the errors of their Ritz values in ascending order of value.
func (s *Search[K]) Replace(vectors []space.Vectors[K], errorBars [][]float64) error {
	s.Free()
	s.record.Variational, s.record.Sectors = true, nil
	for _, p := range s.parts {
		p.sector.Parities = nil
		p.record = s.record.AddSector(p.sector.Dimension, nil)
	}
	s.openSpaces(s.record.EnergyScale)
	for i, p := range s.parts {
		if err := p.load(context.Background(), vectors[i]); err != nil {
			return err
		}
		if len(p.record.Values) < len(vectors[i].Parities) {
			return errors.New("the vectors of the states are linearly dependent")
		}
		var points []estimate.Point
		for l, value := range p.record.Values {
			points = append(points, estimate.Point{Rows: p.record.Rows, Ritz: value, Doubt: errorBars[i][l]})
		}
		p.record.AddPoints(points)
	}
	return nil
}
