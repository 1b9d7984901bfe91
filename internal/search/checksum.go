package search

import (
	"fmt"
	"math"

	"github.com/wtpm-fci/wtpm/sparsevec"
)

// compareRanks makes the team fail if the coefficients of its ranks have parted. Each computes much
// of them on its own, and a faulty host would else go unnoticed.
func (s *Search[K]) compareRanks() {
	if !s.env.Team.Together() {
		return
	}
	sums := make([]uint64, s.env.Pool.Workers())
	for _, p := range s.open() {
		x := p.space.X()
		x.EachPiece(s.env.Pool, func(worker, _ int, rows sparsevec.Span) {
			var sum uint64
			for i := rows.Start * x.Columns; i < rows.End*x.Columns; i++ {
				sum += sparsevec.Hash([2]uint64{uint64(i), math.Float64bits(x.Values[i])})
			}
			sums[worker] += sum
		})
	}
	for _, sum := range sums[1:] {
		sums[0] += sum
	}
	s.env.Team.Match("coefficients", fmt.Sprint(sums[0]))
}
