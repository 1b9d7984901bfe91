package fci

import (
	"context"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// An exposure counts up to one whose chance is 1 to the last bit. Its scale leaves room for
// that from a thousand tasks.
const certain, exposureScale = 40, 0x1p47

// MultiplyRows sets y to AX on some rows outside X, each followed by the exposure that Draw gives
// it from all rows of X. It must run within an attempt whose undoing calls Forget and FreeScratch.
func (o *Operator[B]) MultiplyRows(ctx context.Context, rows [][2]B, rate func(row int) float64, y []float64) {
	targets, p := o.listed(rows), o.x.Columns
	plan, sums := o.plan(cliques.Query{Targets: targets, Sources: o.sources()}), o.newTotals(len(targets.Members), exposureScale)
	o.share(ctx, loopOf(plan), sums.sums, func(worker, task int) {
		s, c := &o.scratch[worker], o.find(worker, plan, task)
		o.apply(s, plan.KindOf(task), c, sums)
		o.addExposures(s, plan.KindOf(task), c, rate, sums)
	})
	parallel.Chunks(o.pool, len(rows), stringsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			for l := range p + 1 {
				y[i*(p+1)+l] = sums.at(i, l)
			}
			for l, parity := range o.x.Parity {
				y[i*(p+1)+l] += parity * sums.at(len(rows)+i, l)
			}
			if o.x.Parity != nil {
				y[i*(p+1)+p] += sums.at(len(rows)+i, p)
			}
		}
	})
	offheap.Free(o.memory, sums.sums)
	plan.Free()
	targets.Free(o.memory)
}

// RowBytes estimates the memory that MultiplyRows takes for each of its rows.
func (o *Operator[B]) RowBytes() int64 {
	bytes := cliques.PlanBytes(1, o.electrons[ham.Alpha]) + int64(96+o.electrons[ham.Alpha]+o.electrons[ham.Beta]+8*o.x.Columns)
	if o.x.Parity != nil {
		return 2 * bytes
	}
	return bytes + cliques.ColumnBytes(1, 1)
}

// listed returns some rows as a side, each with strings of its own. Their mirror images follow.
func (o *Operator[B]) listed(rows [][2]B) *cliques.Side {
	count, side := len(rows), &cliques.Side{}
	if o.x.Parity != nil {
		count *= 2
	}
	for spin := range 2 {
		side.Strings[spin] = cliques.NewStrings(o.pool, o.memory, o.reference[spin], count, func(i int) B {
			return invert(rows[i%len(rows)][spin^i/len(rows)], o.mask)
		})
	}
	side.Blocks, side.Members = offheap.Shared[sparsevec.Span](o.memory, count), offheap.Shared[uint32](o.memory, count)
	parallel.Chunks(o.pool, count, stringsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			side.Blocks[i], side.Members[i] = sparsevec.Span{Start: i, End: i + 1}, uint32(i)
		}
	})
	if o.x.Parity == nil {
		side.Columns, side.Range = cliques.NewColumns(o.pool, o.memory, side.Blocks, side.Members, count), sparsevec.Span{End: count}
	}
	return side
}

// addExposures adds to the last column of the sums.
func (o *Operator[B]) addExposures(s *scratch, kind cliques.Kind, c couplings, rate func(row int) float64, sums *totals) {
	for rows, contents := range c.all {
		cells := s.zeroCells(len(rows), 1)
		for i, row := range rows {
			if row&onlySource != 0 {
				cells[2*i] = rate(int(row &^ onlySource))
			}
		}
		if !kind.Single() {
			o.coupleCliques(s, cells, 1, kind, contents, true)
		}
		for sizes := o.sizes[kind.Spin()].between; kind.Single() && len(contents) > 0; contents = contents[2:] {
			target, source := place(contents[0]).rows()
			cells[2*target+1] += square(sizes[place(contents[0]).hop()]) * cells[2*source]
		}
		for i := range rows {
			cells[2*i+1] = min(cells[2*i+1], certain)
		}
		sums.add(s.bags, rows, o.x.Columns, 1, cells[1:], 2)
	}
}
