package cd

import (
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// window sets some of the windows: the rows of the current batch and their mirror images.
func (b *Batch) window(task int) {
	for block := task * blocksPerTask; block < min((task+1)*blocksPerTask, len(b.windows)); block++ {
		var window sparsevec.Span
		switch {
		case block < b.batch.Start:
		case b.x.Parity != nil:
			window = b.x.From(block, b.batch.Start)
			if block >= b.batch.End && window.Len() > 0 {
				window.End = b.x.From(block, b.batch.End).Start
			}
		case block < b.batch.End:
			window = b.x.Spans[block]
		}
		b.windows[block] = window
	}
}

// multiply forms the partial products of AX on the current batch. Its windows are found by
// the workers who finish first.
func (b *Batch) multiply() error {
	b.pool.Phase("multiply")
	b.source = b.x.Spans
	return b.memory.Catch(func() error {
		products, windows := within(b.products, b.batch), (len(b.windows)+blocksPerTask-1)/blocksPerTask
		if team := ranks.From(b.ctx); team.Together() { // each rank needs all the windows
			b.pool.Run(windows, func(_, task int) { b.window(task) })
			team.Run(b.pool, b.loop(true), b.tasks.multiply)
		} else {
			b.pool.Run(products+windows, b.tasks.multiply)
		}
		return b.ctx.Err()
	})
}

func (b *Batch) productOrWindow(worker, task int) {
	if products := within(b.products, b.batch); task >= products {
		b.window(task - products)
		return
	}
	b.product(worker, task, nil)
}

// measure forms the partial products with X taken as zero outside source. It also puts XᵀAX,
// over the rows of the batch, first in sums.
func (b *Batch) measure(source []sparsevec.Span) error {
	b.pool.Phase("multiply")
	b.source = source
	sums := b.sums[:b.x.Columns*b.x.Columns]
	return b.memory.Catch(func() error {
		ranks.From(b.ctx).Sum(b.pool, b.loop(b.conjugate), sums, b.tasks.measure)
		b.uncouple(sums)
		return b.ctx.Err()
	})
}

// product does one task, and adds XᵀY to sums unless that is nil.
func (b *Batch) product(worker, task int, sums []float64) {
	blocks, part, parts := b.blocksOf(task)
	for block, p := blocks.Start, b.x.Columns; block < blocks.End && b.ctx.Err() == nil; block++ {
		if y := b.partial(block, part); len(y) > 0 {
			b.a.Multiply(worker, block, part, parts, b.source, y)
			if end := b.x.Spans[block].End; sums != nil {
				rows := sparsevec.Span{Start: end - len(y)/p, End: end}
				b.addGram(sums, block, rows, b.values(rows), y)
			}
		}
	}
}

// partial returns one part's share of Y on the computed rows of a block.
func (b *Batch) partial(block, part int) []float64 {
	rows, p := b.rows[block+1]-b.rows[block], b.x.Columns
	return b.y[(b.partials[block]-b.partials[b.batch.Start]+part*rows)*p:][:rows*p]
}

// loop describes the products of the batch to a team. With shared, every rank needs all of Y.
func (b *Batch) loop(shared bool) ranks.Loop {
	loop := ranks.Loop{Tasks: within(b.products, b.batch), Cost: b.tasks.cost}
	if shared {
		loop.Result = b.tasks.result
	}
	return loop
}

// blocksOf returns the blocks of a task, and which part of them it takes.
func (b *Batch) blocksOf(task int) (blocks sparsevec.Span, part, parts int) {
	first := locate(b.products, b.batch, task)
	part, parts = task+b.products[b.batch.Start]-b.products[first], b.parts(first)
	if parts > 1 {
		return sparsevec.Span{Start: first, End: first + 1}, part, parts
	}
	return sparsevec.Span{Start: first, End: locate(b.products, b.batch, task+1)}, part, parts
}

func (b *Batch) costOf(task int) int {
	blocks, _, parts := b.blocksOf(task)
	return within(b.costs, blocks) / parts
}

// resultOf returns the partial products of a task, which lie end to end.
func (b *Batch) resultOf(task int) []float64 {
	blocks, part, _ := b.blocksOf(task)
	return b.partial(blocks.Start, part)[:within(b.rows, blocks)*b.x.Columns]
}
