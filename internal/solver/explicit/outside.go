package explicit

import (
	"context"

	"github.com/wtpm-fci/wtpm/internal/numeric/poisson"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// These methods implement perturb.Operator.

func (o *operator) Energies(_ int, outer Key, inners []Key, out []float64) {
	for i, inner := range inners {
		out[i] = o.diagonal(join(outer, inner)) - o.shift
	}
}

func (o *operator) Draw(worker, block int, rows sparsevec.Span, part share.Share, rate func(row int) float64, clock *poisson.Clock, found func(outer, inner Key)) {
	for row := rows.Start; row < rows.End; row++ {
		own := rate(row)
		others, values := o.column(worker, o.index(block, row))
		for k, i := range others {
			if part.Has(k) && clock.Draws(own*values[k]*values[k]) {
				found(split(i))
			}
		}
	}
}

func (o *operator) Strongest() float64 { return 0 }

func (o *operator) RowBytes() int64 { return 1 }

func (o *operator) MultiplyRows(ctx context.Context, rows [][2]Key, rate func(row int) float64, y []float64) {
	p, tasks := o.x.Columns, len(rows)/blockRows+1
	rowsOf := func(task int) sparsevec.Span { return sparsevec.Span{End: len(rows)}.Part(task, tasks) }
	result := func(task int) []float64 { return y[rowsOf(task).Start*(p+1) : rowsOf(task).End*(p+1)] }
	loop := ranks.Loop{Tasks: tasks, Cost: func(int) int { return nanosecondsPerColumn * blockRows }, Result: result}
	o.team.Run(o.pool, loop, func(worker, task int) {
		clear(result(task))
		for i := rowsOf(task).Start; i < rowsOf(task).End; i++ {
			sums := y[i*(p+1):][:p+1]
			o.eachInX(worker, join(rows[i][0], rows[i][1]), o.all(), func(element float64, row int) {
				for l, value := range o.x.Row(row) {
					sums[l] += element * value
				}
				sums[p] += rate(row) * element * element
			})
		}
	})
}

// A column costs the same however small its elements, so a pass screens nothing.

func (o *operator) Rank([]float64) {}
func (o *operator) Unrank()        {}

func (o *operator) Reach(worker, block int, _ float64, found func(Key, uint64)) {
	var recent [blockRows]Key // targets plus one, by hash
	for row := o.x.Spans[block].Start; row < o.x.Spans[block].End; row++ {
		rows, _ := o.column(worker, o.index(block, row))
		for _, i := range rows {
			if outer, _ := split(i); recent[sparsevec.Hash(outer)>>58] != (Key{outer[0] + 1}) {
				recent[sparsevec.Hash(outer)>>58] = Key{outer[0] + 1}
				found(outer, 0)
			}
		}
	}
}

func (o *operator) MultiplyOutside(worker int, target Key, _ []uint64, _ float64, part share.Share, sums *sparsevec.Accumulator[Key]) {
	for j := join(target, Key{}); j < o.dimension && j < join(target, Key{blockRows}); j++ {
		if _, inner := split(j); part.Has(j) && o.x.Find(target, inner) < 0 {
			o.eachInX(worker, j, o.all(), func(element float64, row int) {
				sums.Add(sparsevec.Term[Key]{Key: inner, Factor: element, Row: row})
			})
		}
	}
}
