package fci

import (
	"context"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
	"gonum.org/v1/gonum/floats"
)

// Quotients returns xᵀAx/xᵀx and xᵀx for each column of a matrix. It must run within an attempt.
func Quotients[B det.Bits](ctx context.Context, tables *Tables, x *sparsevec.Matrix[B]) (quotients, norms []float64, err error) {
	o, p := NewOperator[B](tables), x.Columns
	defer o.FreeScratch()
	defer o.Unbind()
	o.Bind(x)
	y := offheap.Shared[float64](o.memory, len(x.Values))
	defer offheap.Free(o.memory, y)
	err = o.MultiplyBatch(ctx, sparsevec.Span{End: len(x.Spans)}, false, func(block int) []float64 { return y[x.Computed(block).Start*p : x.Spans[block].End*p] })
	totals := make([]float64, 2*p)
	x.SumPieces(o.pool, totals, func(_, block int, rows sparsevec.Span, sums []float64) {
		for row := rows.Within(x.Computed(block)).Start; row < rows.End; row++ {
			for l, value := range x.Row(row) {
				sums[l] += x.Weight(block, row) * value * y[row*p+l]
				sums[p+l] += x.Weight(block, row) * value * value
			}
		}
	})
	floats.Div(totals[:p], totals[p:])
	return totals[:p], totals[p:], err
}
