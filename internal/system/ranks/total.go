package ranks

import "github.com/wtpm-fci/wtpm/parallel"

// Total runs tasks that add integers to sums, which start as zeros. Each rank then has the total.
// The tasks run within carry, which returns once their sums have arrived.
//
// The same loop is always dealt in the same way, so a rank may keep what it has worked out for
// its tasks. The loop's Result is not used.
func (t *Team) Total(pool *parallel.Pool, loop Loop, sums []int64, carry func(tasks func()), task func(worker, index int)) {
	if t.Together() {
		costs := make([]float64, loop.Tasks)
		for i := range costs {
			costs[i] = float64(loop.Cost(i))
		}
		if hands := t.dealIfItPays(costs, t.size*len(sums)); hands != nil {
			if carry(func() { t.play(pool, hands[t.rank], task) }); t.Merge(pool, listOf(sums)) {
				return
			}
			clear(sums) // this rank is now alone
		}
	}
	carry(func() { pool.Run(loop.Tasks, task) })
}

// listOf adds the sums of the other ranks. An exchange sends each slot before it reads into it.
func listOf(sums []int64) List {
	return List{
		Records: len(sums), Width: 1,
		Write: func(first int, words []uint64) {
			for i := range words {
				words[i] = uint64(sums[first+i])
			}
		},
		Read: func(_, first int, words []uint64) {
			for i, word := range words {
				sums[first+i] += int64(word)
			}
		},
	}
}
