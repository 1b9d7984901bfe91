package search

import (
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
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
	sketch.Rows, sketch.Values = rows[:0], linalg.Matrix[float64]{Cols: len(kept), Data: make([]float64, 0, len(values.Data))}
	for i, row := range rows {
		if p.sector.Parities == nil || row.Leads() { // an image lies as high, unless it has just missed the list
			sketch.Rows = append(sketch.Rows, row)
			for _, l := range kept {
				sketch.Values.Data = append(sketch.Values.Data, values.At(i, l))
			}
		}
	}
	sketch.Values.Rows = len(sketch.Rows)
	return sketch
}
