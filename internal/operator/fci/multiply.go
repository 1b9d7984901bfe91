package fci

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/post"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// MultiplyBatch implements cd.BatchOperator. The couplings of a batch that is all of X are kept.
func (o *Operator[B]) MultiplyBatch(ctx context.Context, blocks sparsevec.Span, alone bool, y func(block int) []float64) error {
	plan, rows, whole := o.kept.plan, o.x.Rows(), blocks.Len() == len(o.x.Spans)
	if plan == nil || !whole {
		err := o.memory.Attempt(ctx, o.pool, func() error {
			query := cliques.Query{Targets: o.sources(), Sources: o.sources()}
			if !whole {
				if query.Targets, rows = o.window(blocks); alone {
					query.Sources = new(*query.Targets)
					query.Sources.Starts = nil
				}
			}
			plan = o.plan(query)
			return nil
		}, o.giveUp)
		if err != nil {
			return err
		}
		if whole {
			o.kept.plan, o.kept.tasks, o.kept.shelves = plan, make([]couplings, plan.Tasks()), make([]shelf, o.pool.Workers())
		} else {
			defer offheap.Free(o.memory, plan.Targets.Blocks)
			defer offheap.Free(o.memory, plan.Targets.Starts)
			defer plan.Free()
		}
	} else if o.kept.order == nil {
		o.kept.putLongestFirst(o.pool)
	}
	sums := o.newTotals(rows)
	defer offheap.Free(o.memory, sums.sums)
	o.share(ctx, loopOf(plan), sums.sums, func(worker, task int) {
		var c couplings
		if whole {
			task = o.kept.taskAt(task)
			c = o.kept.tasks[task]
		}
		s := &o.scratch[worker]
		if c == nil {
			if c = o.find(worker, plan, task); whole {
				o.kept.put(worker, s.memory, task, c)
			}
		}
		o.apply(s, plan.KindOf(task), c, sums)
	})
	if ctx.Err() == nil {
		o.keepDiagonal(whole)
		o.finish(plan.Targets, blocks, sums, y)
	}
	return ctx.Err()
}

// giveUp frees what an attempt at a plan may have made.
func (o *Operator[B]) giveUp() {
	o.Forget()
	o.FreeScratch()
}

func (t *Tables) plan(query cliques.Query) *cliques.Plan {
	for kind, table := range t.doubles {
		query.Skipped[kind] = table == nil
	}
	return cliques.NewPlan(t.pool, t.memory, t.finders, query)
}

func loopOf(plan *cliques.Plan) ranks.Loop { return ranks.Loop{Tasks: plan.Tasks(), Cost: plan.Cost} }

// window returns the computed rows of some blocks with their mirror images, numbered from zero,
// and how many they are.
func (o *Operator[B]) window(blocks sparsevec.Span) (*cliques.Side, int) {
	side, n := *o.sources(), len(o.x.Spans)
	side.Blocks, side.Starts, side.Range = offheap.Shared[sparsevec.Span](o.memory, n), offheap.Shared[int](o.memory, n), blocks
	parallel.Chunks(o.pool, n, stringsPerTask, func(_, lo, hi int) {
		for block := lo; block < hi; block++ {
			side.Blocks[block] = o.x.Window(block, blocks)
			side.Starts[block] = side.Blocks[block].Len()
		}
	})
	return &side, parallel.Scan(o.pool, side.Starts)
}

// newTotals returns zeros for a product with X on so many rows, and any further columns. By
// Cauchy and Schwarz, no sum exceeds the norm of a row of H times that of a column of X.
func (o *Operator[B]) newTotals(rows int, further ...float64) *totals {
	x := o.x
	scales := make([]float64, x.Columns)
	x.SumPieces(o.pool, scales, func(_, _ int, rows sparsevec.Span, squares []float64) {
		for row := rows.Start; row < rows.End; row++ {
			for l, value := range x.Row(row) {
				squares[l] += value * value
			}
		}
	})
	for l, squares := range scales {
		_, exponent := math.Frexp(o.rowNorm*math.Sqrt(squares) + 0x1p-900)
		scales[l] = math.Ldexp(1, 62-exponent)
	}
	scales = append(scales, further...)
	return &totals{offheap.Resident[int64](o.memory, rows*len(scales)), scales}
}

func (o *Operator[B]) keepDiagonal(wanted bool) {
	x := o.x
	if !wanted || o.kept.diagonal != nil || !o.kept.take(offheap.Size[float64](x.Rows())) {
		return
	}
	diagonal := offheap.Resident[float64](o.memory, x.Rows())
	o.pool.Uninterrupted(func() {
		x.EachPiece(o.pool, func(worker, block int, rows sparsevec.Span) {
			rows = rows.Within(x.Computed(block))
			o.Diagonal(worker, block, rows, diagonal[rows.Start:rows.End])
		})
	})
	o.kept.diagonal = diagonal
}

// finish sets y on the computed rows of some blocks: it adds the diagonal, and the sums of mirror images.
func (o *Operator[B]) finish(targets *cliques.Side, blocks sparsevec.Span, sums *totals, y func(block int) []float64) {
	x, p := o.x, o.x.Columns
	o.pool.Moved(4 * offheap.Size[int64](len(sums.sums))) // with their zeroing, X and Y
	numberOf := func(block, row int) int {
		if targets.Starts == nil {
			return row
		}
		return targets.Starts[block] + row - targets.Blocks[block].Start
	}
	x.EachPiece(o.pool, func(worker, block int, rows sparsevec.Span) {
		if block < blocks.Start || block >= blocks.End {
			return
		}
		var diagonal [256]float64
		computed, out := x.Computed(block), y(block)
		for rows = rows.Within(computed); rows.Len() > 0; rows.Start = min(rows.Start+len(diagonal), rows.End) {
			piece := rows.Within(sparsevec.Span{Start: rows.Start, End: rows.Start + len(diagonal)})
			o.Diagonal(worker, block, piece, diagonal[:piece.Len()])
			for row := piece.Start; row < piece.End; row++ {
				own, other := out[(row-computed.Start)*p:][:p], int(x.Members[row])
				for l, value := range x.Row(row) {
					own[l] = diagonal[row-piece.Start]*value + sums.at(numberOf(block, row), l)
				}
				for l, parity := range x.Parity {
					own[l] += parity * sums.at(numberOf(other, x.Spans[other].Start+int(x.Mirrors[row])), l)
				}
			}
		}
	})
}

// ScratchBytes bounds the memory that a product takes for each worker.
func (o *Operator[B]) ScratchBytes() int64 {
	holes := cliques.TaskHoles(o.x.Rows(), o.electrons)
	const wordsPerHole = 8
	rows := holes / max(min(o.electrons[ham.Alpha], o.electrons[ham.Beta]), 1)
	return post.WorkerBytes[addend]() + cliques.ScratchBytes(holes) + offheap.Size[word](wordsPerHole*holes) + offheap.Size[float64](3*min(2*o.x.Columns, 8)*(1024+rows))
}

// ProductBytes bounds what else it takes, for a batch with a share of the rows.
func (o *Operator[B]) ProductBytes(share float64) int64 {
	x := o.x
	bytes := int64(share*float64(offheap.Size[int64](len(x.Values)))) + cliques.PlanBytes(len(x.Spans), o.electrons[ham.Alpha])
	if x.Parity == nil {
		bytes += cliques.ColumnBytes(x.Rows(), len(x.Inner.Keys()))
	}
	return bytes
}
