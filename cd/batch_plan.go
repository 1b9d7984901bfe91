package cd

import (
	"slices"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const blocksPerTask = 512

// batchesPerSweep keeps the buffers of a batch to about 16 bytes for each row of X. More batches
// would each read all of X again.
func batchesPerSweep(columns int) int { return min(1+columns, 8) }

// plan cuts a sweep into batches: ranges of blocks with about equally many computed rows. It does
// not depend on the number of workers, and so neither do the sums.
type plan struct {
	batches []sparsevec.Span
	rows    []int // by block: the computed rows before it
}

func (b *Batch) makePlan() {
	n := len(b.x.Spans)
	b.rows = offheap.Shared[int](b.memory, n+1)
	parallel.Chunks(b.pool, n, blocksPerTask, func(_, lo, hi int) {
		for block := lo; block < hi; block++ {
			b.rows[block] = b.x.Computed(block).Len()
		}
	})
	all := sparsevec.Span{End: parallel.Scan(b.pool, b.rows)}
	for i, first := 0, 0; first < n; i++ {
		last, _ := slices.BinarySearch(b.rows, all.Part(i, batchesPerSweep(b.x.Columns)).End)
		if b.rows[last] == all.End {
			last = n
		}
		if last > first {
			b.batches, first = append(b.batches, sparsevec.Span{Start: first, End: last}), last
		}
	}
}

func (p *plan) free(memory *offheap.Ledger) {
	offheap.Free(memory, p.rows)
	*p = plan{}
}

// count returns the computed rows of a batch.
func (p *plan) count(batch sparsevec.Span) int { return p.rows[batch.End] - p.rows[batch.Start] }

// locate returns the block that holds computed row i of a batch.
func (p *plan) locate(batch sparsevec.Span, i int) int {
	after, _ := slices.BinarySearch(p.rows[batch.Start:batch.End+1], p.rows[batch.Start]+i+1)
	return batch.Start + after - 1
}
