package electronic

import (
	"context"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/gd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/paper"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Host is a paper.Host whose methods name determinants by keys K. Its solver must keep
// the file's orbitals, and select no multiplicity.
type Host[B det.Bits, K sparsevec.Key] struct {
	*Solver[B]
}

// Sectors implements paper.Host.
func (h Host[B, K]) Sectors() []paper.Sector[K, float64] {
	var sectors []paper.Sector[K, float64]
	for _, target := range h.Plan.Targets {
		sector := paper.Sector[K, float64]{
			Source: columns.NewSector[K](target.Sector), Dimension: target.Dimension(),
			Number: numbering[K](target.Sector), NumberBytes: columns.EnumeratedBytes(h.Plan.Integrals.Orbitals),
		}
		for _, d := range h.starts {
			if target.Symmetry.Of(det.Occupied(det.Occupied(nil, d.Alpha), d.Beta)) == target.Irrep {
				sector.Chosen = append(sector.Chosen, columns.KeyOf[K](d))
			}
		}
		sectors = append(sectors, sector)
	}
	return sectors
}

func numbering[K sparsevec.Key](sector ham.Sector) func(context.Context, int, int64) (paper.Numbered[K, float64], error) {
	return func(ctx context.Context, p int, memory int64) (paper.Numbered[K, float64], error) {
		all, err := gd.Enumerate(ctx, sector, p, memory)
		return paper.Numbered[K, float64]{
			Operator: all.Operator,
			Key:      func(row int) K { return columns.KeyOf[K](all.Det(row)) },
			Row:      func(key K) int { return all.Row(columns.DetOf[columns.Wide](key)) },
		}, err
	}
}

// RowOf implements paper.Host.
func (Host[B, K]) RowOf(key K, _ int) search.Row[B] {
	d := columns.DetOf[B](key)
	return search.Row[B]{Outer: d.Alpha, Inner: d.Beta}
}

// KeyOf implements paper.Host.
func (Host[B, K]) KeyOf(row search.Row[B]) K { return columns.KeyOf[K](determinantOf(row)) }
