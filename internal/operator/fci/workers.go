package fci

import (
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/post"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
)

// workers is those who use some tables, with their own memory.
type workers struct {
	pool    *parallel.Pool
	memory  *offheap.Ledger
	team    *ranks.Team
	office  *post.Office[addend]
	finders cliques.Scratch
	scratch []scratch
}

// scratch is one worker's memory. It grows with the tasks that the worker meets.
type scratch struct {
	memory *offheap.Ledger
	node   int
	bags   *post.Bags[addend]
	moved  int       // words of large arrays, in this loop
	words  couplings // the couplings of a task
	cells  []float64
	field  []float64
	moves  [][2]uint8 // from the origin: to, from
	_      [64]byte   // no false sharing
}

func newWorkers(pool *parallel.Pool, memory *offheap.Ledger, team *ranks.Team) workers {
	w := workers{pool, memory, team, post.New[addend](pool, memory), cliques.NewScratch(memory, pool.Workers()), make([]scratch, pool.Workers())}
	for worker := range w.scratch {
		w.scratch[worker].memory, w.scratch[worker].node = memory.Of(worker), pool.Node(worker)
	}
	return w
}

// FreeScratch releases the memory of the workers, who take it again as they need it.
func (w *workers) FreeScratch() {
	w.finders.Free()
	w.office.Free()
	for i := range w.scratch {
		s := &w.scratch[i]
		offheap.Free(s.memory, s.words)
		offheap.Free(s.memory, s.cells)
		s.words, s.cells = nil, nil
	}
}
