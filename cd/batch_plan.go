package cd

import (
	"slices"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Costs are in the unit of BlockOperator.Cost. The plan does not depend on the number of
// workers, and so neither do the sums.
const (
	// More batches converge a little faster and need less memory, but each ends in barriers.
	fewestBatches, mostBatches = 4, 12
	usualBatch                 = 200_000_000

	plannedWorkers = 192
	cheapestTask   = 16_000
	// A part costs at least this many times what it adds. The few largest blocks, for which
	// all workers would wait, are cut finer.
	worthSplitting, fewLargest = 4, 32

	blocksPerTask = 128
)

// plan cuts a sweep into batches, and a batch into products. Its arrays are prefix
// sums over the blocks.
//
// A batch is a range of blocks. Members ascend, so in a mirrored matrix the mirror
// images of a batch are one range of rows in every other block.
type plan struct {
	batches  []sparsevec.Span
	costs    []int
	products []int // tasks of Multiply; a block that starts none joins the one before
	rows     []int // computed rows
	partials []int // rows of partial products: parts times computed rows
	windows  []sparsevec.Span
}

func (b *Batch) makePlan() {
	n := len(b.x.Spans)
	costs := offheap.Make[int](b.memory, n+1)
	b.costs = costs
	b.products, b.rows, b.partials = offheap.Shared[int](b.memory, n+1), offheap.Shared[int](b.memory, n+1), offheap.Shared[int](b.memory, n+1)
	b.windows = offheap.Shared[sparsevec.Span](b.memory, n)
	parallel.Chunks(b.pool, n, blocksPerTask/8, func(_, lo, hi int) {
		for block := lo; block < hi; block++ {
			costs[block], b.products[block] = b.a.Cost(block)
		}
	})
	parallel.Scan(b.pool, costs)
	b.batches = cutBatches(costs)
	parallel.Chunks(b.pool, n, 4*blocksPerTask, func(_, lo, hi int) {
		for block := lo; block < hi; block++ {
			batch := b.batches[slices.IndexFunc(b.batches, func(batch sparsevec.Span) bool { return block < batch.End })]
			tasks, rows := countTasks(costs, batch, block, b.products[block]), b.x.Computed(block).Len()
			b.products[block], b.rows[block], b.partials[block] = tasks, rows, max(tasks, 1)*rows
		}
	})
	for _, counts := range [][]int{b.products, b.rows, b.partials} {
		parallel.Scan(b.pool, counts)
	}
}

// cutBatches returns ranges of blocks of equal cost, given the cost before each block.
func cutBatches(costs []int) (batches []sparsevec.Span) {
	n := len(costs) - 1
	count := min(max(costs[n]/usualBatch, fewestBatches), mostBatches)
	for i, first := 1, 0; first < n; i++ {
		last, _ := slices.BinarySearch(costs, costs[n]/count*i)
		if i >= count {
			last = n
		}
		if last > first {
			batches = append(batches, sparsevec.Span{Start: first, End: last})
			first = last
		}
	}
	return batches
}

// countTasks returns the number of tasks that a block starts. Cheap blocks share one. A part
// of a costly block is one worker's share of what is left of the batch, so parts shrink
// towards its end, and all workers finish together.
func countTasks(costs []int, batch sparsevec.Span, block, repeated int) int {
	before, cost := costs[block], costs[block+1]-costs[block]
	if group := max(within(costs, batch)/(16*plannedWorkers), cheapestTask); cost < group {
		if block == batch.Start || costs[block-1]/group < before/group {
			return 1
		}
		return 0
	}
	worth := min(1+block*worthSplitting/fewLargest, worthSplitting)
	return 1 + cost/max((costs[batch.End]-before)/plannedWorkers, worth*repeated, 2*cheapestTask)
}

func (p *plan) parts(block int) int { return max(p.products[block+1]-p.products[block], 1) }

func (p *plan) free(memory *offheap.Ledger) {
	offheap.Free(memory, p.costs)
	offheap.Free(memory, p.products)
	offheap.Free(memory, p.rows)
	offheap.Free(memory, p.partials)
	offheap.Free(memory, p.windows)
	*p = plan{}
}

// within returns what a prefix sum counts in a batch.
func within(counts []int, batch sparsevec.Span) int { return counts[batch.End] - counts[batch.Start] }

// locate returns the block that holds item i of a batch, as a prefix sum counts them.
func locate(counts []int, batch sparsevec.Span, i int) int {
	after, _ := slices.BinarySearch(counts[batch.Start:batch.End+1], counts[batch.Start]+i+1)
	return batch.Start + after - 1
}
