package columns

import (
	"cmp"
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Multiply sets product to (A - shift·I)X. Each row is summed by one worker in the
// order of its column, so the result does not depend on the pool. If the context
// ends, Multiply returns its error and product is incomplete.
func Multiply[T ham.Scalar](ctx context.Context, pool *parallel.Pool, a ham.Operator[T], shift float64, x, product linalg.Matrix[T]) error {
	const grain = 256
	p := x.Cols
	parallel.Chunks(pool, x.Rows, grain, func(_, first, last int) {
		if ctx.Err() != nil {
			return
		}
		var rows []int
		var values []T
		sum := make([]T, p)
		for j := first; j < last; j++ {
			rows, values = a.Column(j, rows[:0], values[:0])
			clear(sum)
			for i, row := range rows {
				element, from := linalg.Conj(values[i]), x.Data[row*p:][:len(sum)]
				for l := range sum {
					sum[l] += element * from[l]
				}
			}
			linalg.AddScaled(sum, linalg.From[T](-shift), x.Row(j))
			copy(product.Row(j), sum)
		}
	})
	return ctx.Err()
}

// Store returns a stored copy of an operator, whose columns cost less to read than
// to generate. It returns the operator itself if making the copy takes more than
// limit bytes, or if the context ends.
func Store[T ham.Scalar](ctx context.Context, a ham.Operator[T], limit int64) (ham.Operator[T], error) {
	var rows []int
	var values []T
	elements := 0
	for j := range a.Dimension() {
		rows, values = a.Column(j, rows[:0], values[:0])
		elements += len(rows)
		// Half the elements as entries, and then all in the copy, take less than this.
		if ctx.Err() != nil || offheap.Size[ham.Entry[T]](elements+2*a.Dimension())*5/4 > limit {
			return a, nil
		}
	}
	lower := make([]ham.Entry[T], 0, elements/2+a.Dimension())
	for j := range a.Dimension() {
		if ctx.Err() != nil {
			return a, nil
		}
		rows, values = a.Column(j, rows[:0], values[:0])
		first := len(lower)
		for i, row := range rows {
			if row >= j {
				lower = append(lower, ham.Entry[T]{Row: row, Column: j, Value: values[i]})
			}
		}
		slices.SortFunc(lower[first:], func(a, b ham.Entry[T]) int { return cmp.Compare(a.Row, b.Row) })
	}
	return ham.NewSparse(a.Dimension(), lower)
}
