package fci

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/post"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
)

// totals is a product without the diagonal, in fixed point. Integers add alike in any order, so
// tasks and ranks need no order either.
type totals struct {
	sums   []int64   // by row
	scales []float64 // by column: the integer that stands for 1
}

// addend is on its way to one of some sums.
type addend struct {
	index int
	value int64
}

// send keeps each pair of cache lines within one district.
func send(bags *post.Bags[addend], index int, value float64) {
	bags.Send(uint(index)/16, addend{index, int64(math.RoundToEven(value))})
}

// add takes so many columns of sums, from a first, out of the cells of some rows, which lie so far apart.
func (t *totals) add(bags *post.Bags[addend], rows couplings, first, count int, cells []float64, apart int) {
	columns, scales := len(t.scales), t.scales[first:][:count]
	for i, row := range rows {
		if row&onlySource == 0 {
			at, values := int(row&^onlyTarget)*columns+first, cells[i*apart:][:len(scales)]
			for l, scale := range scales {
				send(bags, at+l, values[l]*scale)
			}
		}
	}
}

func (t *totals) at(row, column int) float64 {
	return float64(t.sums[row*len(t.scales)+column]) / t.scales[column]
}

// share has the workers of all ranks run some tasks, which add to the sums.
func (t *Tables) share(ctx context.Context, loop ranks.Loop, sums []int64, task func(worker, index int)) {
	deliver := func(addends []addend) {
		for _, a := range addends {
			sums[a.index] += a.value
		}
	}
	t.team.Total(t.pool, loop, sums, func(tasks func()) { t.office.Carry(deliver, tasks) }, func(worker, index int) {
		if ctx.Err() == nil {
			t.scratch[worker].bags = t.office.Of(worker)
			task(worker, index)
		}
	})
	for worker := range t.scratch {
		t.pool.Moved(offheap.Size[word](t.scratch[worker].moved))
		t.scratch[worker].moved = 0
	}
}
