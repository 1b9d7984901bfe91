package search

import (
	"context"
	"errors"
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Sketch is the columns of one sector on their largest rows.
type Sketch[K sparsevec.Key] struct {
	Rows     []space.Row[K]         // one of each mirrored pair
	Values   linalg.Matrix[float64] // by row, with normalised columns
	Parities []float64
	// Emphasis, by column, is how much the search cares to lower its energy. It is at most 1.
	Emphasis []float64
	// Floor is the emphasis times the square of the largest value that was left out.
	Floor float64
}

// Vectors returns the columns, for a space to load.
func (s Sketch[K]) Vectors(pool *parallel.Pool) space.Vectors[K] {
	return space.Listed(pool, s.Parities, s.Rows, s.Values.Data)
}

// Sketches returns one for each sector, with about so many rows in all, and the columns that
// the next level is to keep. Each keeps its leading rows, however little emphasis it has.
func (s *Search[K]) Sketches(rows int) []Sketch[K] {
	sketches := make([]Sketch[K], len(s.parts))
	for i, p := range s.parts {
		if p.record.Open() {
			sketches[i] = p.sketch(int(float64(rows) * float64(p.record.Rows) / float64(s.Rows())))
		}
	}
	return sketches
}

func (p *part[K]) sketch(count int) (sketch Sketch[K]) {
	kept, emphasis := p.record.Kept()
	weights := make([]float64, len(p.record.Values))
	for i, l := range kept {
		sketch.Parities, weights[l] = append(sketch.Parities, p.record.Parities[l]), math.Sqrt(emphasis[i])
	}
	sketch.Emphasis, count = emphasis, max(count, p.search.record.Tuning.Start.SeedPerState*len(kept))
	rows, values := space.Largest(p.search.env.Pool, p.space, count, weights)
	for l := 0; l < len(weights) && len(rows) == count; l++ {
		sketch.Floor = max(sketch.Floor, math.Pow(weights[l]*values.At(count-1, l), 2))
	}
	seen := make(map[space.Row[K]]bool, len(rows)/2)
	sketch.Values = linalg.Matrix[float64]{Cols: len(kept)}
	for i, row := range rows {
		if !seen[p.sector.mirror(row)] {
			seen[row], sketch.Rows = true, append(sketch.Rows, row)
			for _, l := range kept {
				sketch.Values.Data = append(sketch.Values.Data, values.At(i, l))
			}
		}
	}
	sketch.Values.Rows = len(sketch.Rows)
	return sketch
}

// Rebase returns a search that goes on with the same states in another basis, from their
// sketches in that. It needs only the record of s, which may have been freed.
func (s *Search[K]) Rebase(matrix Matrix[K], sketches []Sketch[K]) (*Search[K], error) {
	next := New(s.env, s.record.Goal, matrix)
	next.record.Phase, next.record.Sweeps = s.record.Phase, s.record.Sweeps
	next.openSpaces(s.record.EnergyScale)
	for i, p := range next.parts {
		p.record.Inherit(s.parts[i].record, sketches[i].Floor)
		if err := p.load(context.Background(), sketches[i].Vectors(s.env.Pool)); err != nil {
			return next, err
		}
	}
	return next, nil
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
