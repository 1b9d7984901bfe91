package cd

import (
	"github.com/wtpm-fci/wtpm/parallel"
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
		b.pool.Run(within(b.products, b.batch)+(len(b.windows)+blocksPerTask-1)/blocksPerTask, b.tasks.multiply)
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
		parallel.Sum(b.pool, within(b.products, b.batch), sums, b.tasks.measure)
		b.uncouple(sums)
		return b.ctx.Err()
	})
}

// product does one task, and adds XᵀY to sums unless that is nil.
func (b *Batch) product(worker, task int, sums []float64) {
	block, p := locate(b.products, b.batch, task), b.x.Columns
	part, parts := task+b.products[b.batch.Start]-b.products[block], b.parts(block)
	for b.ctx.Err() == nil {
		if y := b.partial(block, part); len(y) > 0 {
			b.a.Multiply(worker, block, part, parts, b.source, y)
			if end := b.x.Spans[block].End; sums != nil {
				rows := sparsevec.Span{Start: end - len(y)/p, End: end}
				b.addGram(sums, block, rows, b.values(rows), y)
			}
		}
		if block++; parts > 1 || block == b.batch.End || b.products[block+1] > b.products[block] {
			return
		}
	}
}

// partial returns one part's share of Y on the computed rows of a block.
func (b *Batch) partial(block, part int) []float64 {
	rows, p := b.rows[block+1]-b.rows[block], b.x.Columns
	return b.y[(b.partials[block]-b.partials[b.batch.Start]+part*rows)*p:][:rows*p]
}
