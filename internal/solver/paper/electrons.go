package paper

import (
	"context"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/gd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// ForElectrons returns a solver whose methods name determinants by keys K. The check must keep
// the file's orbitals, and select no multiplicity.
func ForElectrons[B det.Bits, K sparsevec.Key](env search.Environment, check *electronic.Solver[B], options Options) *Solver[B, K, float64] {
	v := view[B, K, float64]{
		search: func() *search.Search[B] { return check.Search },
		rowOf: func(key K, _ int) space.Row[B] {
			d := columns.DetOf[B](key)
			return space.Row[B]{Outer: d.Alpha, Inner: d.Beta}
		},
		keyOf: func(row space.Row[B]) K { return columns.KeyOf[K](det.Det[B]{Alpha: row.Outer, Beta: row.Inner}) },
	}
	for _, target := range check.Plan.Targets {
		sector := Submatrix[K, float64]{
			Source: columns.NewHamiltonian[K](target.Sector), Dimension: target.Dimension(),
			Number: numbering[K](target.Sector), NumberBytes: columns.EnumeratedBytes(target.Integrals.Orbitals),
		}
		for _, d := range check.StartsIn(target.Sector) {
			sector.Chosen = append(sector.Chosen, columns.KeyOf[K](d))
		}
		v.sectors = append(v.sectors, sector)
	}
	return newSolver(env, check, v, options)
}

func numbering[K sparsevec.Key](sector ham.Sector) func(context.Context, int, int64) (Numbered[K, float64], error) {
	return func(ctx context.Context, p int, memory int64) (Numbered[K, float64], error) {
		all, err := gd.Enumerate(ctx, sector, p, memory)
		return Numbered[K, float64]{
			Operator: all.Operator,
			Key:      func(row int) K { return columns.KeyOf[K](all.Det(row)) },
			Row:      func(key K) int { return all.Row(columns.DetOf[columns.Wide](key)) },
		}, err
	}
}
