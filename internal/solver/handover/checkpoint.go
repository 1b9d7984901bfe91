package handover

import (
	"context"
	"fmt"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/solver/restart"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Stored returns, by sector, the columns of a checkpoint that are some states, without their scales.
func Stored[B det.Bits](ctx context.Context, pool *parallel.Pool, memory *budget.Budget, file *restart.File, states []State) ([]space.Vectors[B], error) {
	sectors := restart.Vectors[B](ctx, pool, memory, file)
	columns := make([][]int, len(sectors))
	for _, state := range states {
		if state.Sector < 0 || state.Sector >= len(sectors) || state.Column < 0 || state.Column >= len(sectors[state.Sector].Parities) {
			return nil, fmt.Errorf("the checkpoint has no column %d in sector %d", state.Column, state.Sector)
		}
		columns[state.Sector] = append(columns[state.Sector], state.Column)
	}
	for i := range sectors {
		sectors[i] = pickColumns(sectors[i], columns[i])
	}
	return sectors, nil
}

func pickColumns[B det.Bits](all space.Vectors[B], columns []int) space.Vectors[B] {
	pick := func(values []float64) []float64 {
		picked := make([]float64, 0, len(values))
		for ; len(values) > 0; values = values[len(all.Parities):] {
			for _, l := range columns {
				picked = append(picked, values[l])
			}
		}
		return picked
	}
	return space.Vectors[B]{Parities: pick(all.Parities), Count: all.Count, Rows: func(visit func(int, B, []B, []float64)) error {
		return all.Rows(func(worker int, alpha B, betas []B, values []float64) { visit(worker, alpha, betas, pick(values)) })
	}}
}
