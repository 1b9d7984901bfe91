package explicit

import (
	"context"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/space/dense"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// offerDense returns the dense space of the matrix, or nil if that is too large.
func (s *Solver) offerDense(shift float64) *space.Dense[Key] {
	const samples, elementWork = 16, 2.0
	n := s.form.dimension
	if n > mostScanned {
		return nil
	}
	elements := 0
	for k := range samples {
		rows, _ := s.form.column(0, k*n/samples)
		elements += len(rows)
	}
	return dense.Offer(s.env.Environment, dense.Blueprint[Key]{
		Rows: n, Blocks: n/blockRows + blockRows, Work: elementWork * float64(elements) / samples * float64(n),
		New: func() dense.Operator[Key] { return &wholeOperator{s.form, shift, s.env.Pool} },
	})
}

// wholeOperator is a real symmetric matrix, less a shift, on all its rows in their order.
type wholeOperator struct {
	*realForm
	shift float64
	pool  *parallel.Pool
}

func (o *wholeOperator) Grid() (grid sparsevec.Grid[Key]) {
	for first := 0; first < o.dimension; first += blockRows {
		outer, _ := split(first)
		grid.Outer, grid.Members = append(grid.Outer, outer), append(grid.Members, sparsevec.Span{End: min(blockRows, o.dimension-first)})
	}
	for i := range grid.Members[0].End {
		_, inner := split(i)
		grid.Inner = append(grid.Inner, inner)
	}
	return grid
}

func (o *wholeOperator) Multiply(ctx context.Context, products, arrays [][]float64) error {
	const mostTasks = 2048
	parallel.Chunks(o.pool, o.dimension, max(blockRows, o.dimension/mostTasks), func(worker, lo, hi int) {
		if ctx.Err() != nil {
			return
		}
		for j := lo; j < hi; j++ {
			rows, values := o.column(worker, j)
			diagonal := o.diagonal(j) - o.shift
			for l, x := range arrays {
				sum := 0.0
				for k, i := range rows {
					if i != j { // the diagonal is shifted first, which keeps its digits
						sum += values[k] * x[i]
					}
				}
				products[l][j] = sum + diagonal*x[j]
			}
		}
	})
	return ctx.Err()
}

func (o *wholeOperator) Diagonal(_, block int, out []float64) {
	for i := range out {
		out[i] = o.diagonal(block*blockRows+i) - o.shift
	}
}

func (o *wholeOperator) Free() {}
