package cd

import (
	"context"

	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// BatchOperator is a real symmetric matrix A on the rows of one X, which shares each product among
// the workers itself.
type BatchOperator interface {
	// MultiplyBatch sets y(block) to AX on the computed rows of some blocks. If they are to stand
	// alone, X is taken as zero but for those rows and their mirror images.
	MultiplyBatch(ctx context.Context, blocks sparsevec.Span, alone bool, y func(block int) []float64) error
	// Diagonal sets out to the diagonal of A on some computed rows of a block. Calls with different
	// workers run concurrently.
	Diagonal(worker, block int, rows sparsevec.Span, out []float64)
}

// BlockOperator is a real symmetric matrix A on the rows of one X. Every call does
// a block of work, and calls with different workers run concurrently.
type BlockOperator interface {
	// Cost estimates the work of Multiply for a block, in about nanoseconds: all
	// of it, and what each further part adds. A Batch takes blocks whole, and does not ask.
	Cost(block int) (total, repeated int)
	// Multiply sets y to one of parts shares, of about equal cost, that sum to AX on
	// the computed rows of a block. X is taken as zero outside source.
	Multiply(worker, block, part, parts int, source []sparsevec.Span, y []float64)
	// Diagonal sets out to the diagonal of A on some rows of a block.
	Diagonal(worker, block int, rows sparsevec.Span, out []float64)
}

// blockwise is a BlockOperator as a BatchOperator, with a task for each block.
type blockwise struct {
	BlockOperator
	pool *parallel.Pool
	x    *sparsevec.Blocks
}

func (a blockwise) MultiplyBatch(ctx context.Context, blocks sparsevec.Span, alone bool, y func(block int) []float64) error {
	source := a.x.Spans
	if alone {
		source = make([]sparsevec.Span, len(source))
		for block := range source {
			source[block] = a.x.Window(block, blocks)
		}
	}
	a.pool.Run(blocks.Len(), func(worker, i int) {
		if out := y(blocks.Start + i); len(out) > 0 && ctx.Err() == nil {
			a.Multiply(worker, blocks.Start+i, 0, 1, source, out)
		}
	})
	return ctx.Err()
}

// multiply forms AX on the current batch.
func (b *Batch) multiply(alone bool) error {
	b.pool.Phase("multiply")
	defer b.pool.Phase("step")
	return b.memory.Catch(func() error { return b.a.MultiplyBatch(b.ctx, b.batch, alone, b.tasks.y) })
}

// measure is multiply, and returns XᵀAX over the rows of the batch, as overRows does.
func (b *Batch) measure(alone bool) ([]float64, error) {
	if err := b.multiply(alone); err != nil {
		return nil, err
	}
	return b.overRows(b.tasks.project, 1), nil
}

// yOf returns Y on the computed rows of a block.
func (b *Batch) yOf(block int) []float64 {
	first, p := b.rows[b.batch.Start], b.x.Columns
	return b.y[(b.rows[block]-first)*p : (b.rows[block+1]-first)*p]
}

// yAt returns Y on a piece.
func (b *Batch) yAt(at piece) []float64 { return b.y[at.slot*b.x.Columns:][:at.rows.Len()*b.x.Columns] }

// project sums XᵀY.
func (b *Batch) project(at piece, sums []float64) {
	b.addGram(sums, at.block, at.rows, b.values(at.rows), b.yAt(at))
}
