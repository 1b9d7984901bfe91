package ranks

import (
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/parallel"
)

// Total runs tasks that add integers to sums, which start as zeros. Each rank then has the total.
//
// The same loop is always dealt in the same way, so a rank may keep what it has worked out for
// its tasks. The loop's Result is not used.
func (t *Team) Total(pool *parallel.Pool, loop Loop, sums []atomic.Int64, task func(worker, index int)) {
	if t.Together() {
		costs := make([]float64, loop.Tasks)
		for i := range costs {
			costs[i] = float64(loop.Cost(i))
		}
		if hands := t.dealIfItPays(costs, t.size*len(sums)); hands != nil {
			if t.play(pool, hands[t.rank], nil, task); t.Merge(pool, listOf(sums)) {
				return
			}
			clear(sums) // this rank is now alone
		}
	}
	pool.Run(loop.Tasks, task)
}

// listOf adds the sums of the other ranks. An exchange sends each slot before it reads into it.
func listOf(sums []atomic.Int64) List {
	return List{
		Records: len(sums), Width: 1,
		Write: func(first int, words []uint64) {
			for i := range words {
				words[i] = uint64(sums[first+i].Load())
			}
		},
		Read: func(_, first int, words []uint64) {
			for i, word := range words {
				sums[first+i].Add(int64(word))
			}
		},
	}
}
