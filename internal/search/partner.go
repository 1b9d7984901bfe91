package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/space"
)

// partners returns, for each of some impure columns, the vector that Purity's operator makes of it. The
// two span the pure states that the column mixes, on rows that selection may never reach.
func (p *part[K]) partners(columns []int) (partners []space.Vectors[K]) {
	for _, l := range columns {
		rows, values := p.search.Largest(slices.Index(p.search.parts, p), p.search.env.Tuning.Start.SeedWhole, l)
		var reached []space.Row[K]
		sums := map[space.Row[K]]float64{}
		for i, row := range rows {
			p.sector.Purity.Column(row, func(other space.Row[K], element float64) {
				if _, seen := sums[other]; !seen {
					reached = append(reached, other)
				}
				sums[other] += element * values.At(i, l)
			})
		}
		slices.SortStableFunc(reached, func(a, b space.Row[K]) int { return cmp.Compare(math.Abs(sums[b]), math.Abs(sums[a])) })
		reached = p.sector.distinct(reached[:min(len(reached), 2*len(rows))], map[space.Row[K]]bool{})
		list := make([]float64, len(reached))
		for i, row := range reached {
			list[i] = sums[row]
		}
		partners = append(partners, space.Listed(p.search.env.Pool, []float64{p.record.Parities[l]}, reached, list))
	}
	return partners
}
