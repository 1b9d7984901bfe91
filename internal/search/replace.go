package search

import (
	"context"
	"errors"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// Replace discards what the search has found, and concludes it on the Ritz vectors of
// another method, so that they can be described. They need have no parity. Each sector
// has its vectors, and the errors of their Ritz values in ascending order of value.
func (s *Search[K]) Replace(vectors []Vectors[K], errorBars [][]float64) error {
	s.Free()
	s.Variational = true
	for i, old := range s.sectors {
		old.Parities = nil
		c := newSector(s, old.Problem)
		s.sectors[i] = c
		if len(vectors[i].Parities) == 0 {
			continue
		}
		if err := c.load(vectors[i]); err != nil {
			return err
		}
		if err := c.recount(context.Background()); err != nil {
			return err
		}
		if len(c.values) < len(vectors[i].Parities) {
			return errDependent
		}
		points := make([]estimate.Point, len(c.values))
		for l, value := range c.values {
			points[l] = estimate.Point{Rows: c.x.Rows(), Ritz: value, Doubt: errorBars[i][l]}
		}
		c.record(points)
	}
	return s.Conclude()
}

var errDependent = errors.New("the vectors of the states are linearly dependent")
