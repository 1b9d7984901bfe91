package fci

import (
	"slices"

	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/toll"
	"github.com/wtpm-fci/wtpm/parallel"
)

// kept is what products on all of X save for the next. It changes no bit of any.
type kept struct {
	plan     *cliques.Plan
	tasks    []couplings // nil for those that are found anew each time
	order    []int       // in which the tasks are run, once some are kept
	diagonal []float64   // by row, once it is whole
	shelves  []shelf     // by worker
	room     *toll.Counter
	bytes    int64 // the most that room has had, so that the difference is in use
}

// shelf holds the couplings that one worker has found, in pages on its memory node.
type shelf struct {
	pages []couplings
	_     [40]byte // no false sharing
}

// Keep lets products hold so many bytes more than they do.
func (o *Operator[B]) Keep(bytes int64) {
	used := o.Kept()
	if o.kept.room == nil {
		o.kept.room = new(toll.Counter)
	}
	o.kept.room.Store(bytes)
	o.kept.bytes = used + bytes
}

// Kept returns the bytes that products hold, and could do without.
func (o *Operator[B]) Kept() int64 {
	if o.kept.room == nil {
		return 0
	}
	return o.kept.bytes - o.kept.room.Load()
}

// take reports whether so many bytes may be kept, and counts them if so.
func (k *kept) take(bytes int64) bool {
	if k.room == nil || k.room.Load() < bytes {
		return false
	}
	if k.room.Add(-bytes) < 0 {
		k.room.Add(bytes)
		return false
	}
	return true
}

// put keeps a copy of a task's couplings if there is room. Pages grow with their number, so
// that few are mapped and little is wasted.
func (k *kept) put(worker int, memory *offheap.Ledger, task int, c couplings) {
	const tasksPerPage = 4
	s := &k.shelves[worker]
	if len(c) == 0 {
		k.tasks[task] = couplings{}
		return
	}
	if n := len(s.pages); n == 0 || cap(s.pages[n-1])-len(s.pages[n-1]) < len(c) {
		size := len(c) * tasksPerPage * (1 + n)
		if !k.take(offheap.Size[word](size)) {
			return
		}
		s.pages = append(s.pages, offheap.Make[word](memory, size)[:0])
	}
	page := &s.pages[len(s.pages)-1]
	*page = append(*page, c...)
	k.tasks[task] = (*page)[len(*page)-len(c):]
}

// putLongestFirst orders the tasks that are kept, so that the workers finish together. They take each
// other's places, and so stay with their rank and their memory node.
func (k *kept) putLongestFirst(pool *parallel.Pool) {
	const tasksAtOnce = 4
	works := make([]int, len(k.tasks))
	parallel.Chunks(pool, len(works), tasksAtOnce, func(_, lo, hi int) {
		for task := lo; task < hi; task++ {
			works[task] = k.tasks[task].work(k.plan.KindOf(task))
		}
	})
	order := make([]int, len(works))
	for node := range pool.Nodes() {
		var places []int
		for task := node; task < len(order); task += pool.Nodes() {
			if order[task] = task; k.tasks[task] != nil {
				places = append(places, task)
			}
		}
		for i, task := range slices.SortedStableFunc(slices.Values(places), func(a, b int) int { return works[b] - works[a] }) {
			order[places[i]] = task
		}
	}
	k.order = order
}

// taskAt returns the one that has a place in the loop.
func (k *kept) taskAt(place int) int {
	if k.order == nil {
		return place
	}
	return k.order[place]
}

// Forget frees all that products have made, but for the workers' scratch space.
func (o *Operator[B]) Forget() {
	for worker, s := range o.kept.shelves {
		for _, page := range s.pages {
			offheap.Free(o.memory.Of(worker), page)
		}
	}
	o.kept.plan.Free()
	offheap.Free(o.memory, o.kept.diagonal)
	o.side.Columns.Free(o.memory)
	o.kept, o.side.Columns = kept{}, nil
}
