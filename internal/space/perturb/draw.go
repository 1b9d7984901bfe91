package perturb

import (
	"cmp"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/buckets"
	"github.com/wtpm-fci/wtpm/internal/numeric/poisson"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// drawer is a worker's part in a draw.
type drawer[K sparsevec.Key] struct {
	clock poisson.Clock
	rows  [][2]K
	found func(outer, inner K)
	_     [64]byte // no false sharing
}

// draw returns random rows outside X, each once, and one of a pair of mirror images.
func (s *Subject[K]) draw(rate func(row int) float64, seed uint64) [][2]K {
	x, drawers := s.X, make([]drawer[K], s.Pool.Workers())
	for worker := range drawers {
		d, memory := &drawers[worker], s.Memory.Of(worker)
		defer func() { offheap.Free(memory, d.rows) }()
		d.found = func(outer, inner K) {
			if x.Parity != nil && compare(outer, inner) > 0 {
				outer, inner = inner, outer
			}
			if x.Find(outer, inner) < 0 {
				d.rows = offheap.Resize(memory, d.rows, len(d.rows)+1)
				d.rows[len(d.rows)-1] = [2]K{outer, inner}
			}
		}
	}
	half := func(row int) float64 { return rate(row) / 2 }
	x.EachPiece(s.Pool, func(worker, block int, rows sparsevec.Span) {
		if rows = rows.Within(x.Computed(block)); rows.Len() == 0 {
			return
		}
		d := &drawers[worker]
		d.clock.Seed(uint64(rows.Start), uint64(x.Rows())<<8+seed)
		if x.Parity != nil && x.Weight(block, rows.Start) == 1 { // it draws each pair of images twice
			s.A.Draw(worker, block, sparsevec.Span{Start: rows.Start, End: rows.Start + 1}, half, &d.clock, d.found)
			rows.Start++
		}
		s.A.Draw(worker, block, rows, rate, &d.clock, d.found)
	})
	return s.distinct(drawers)
}

// distinct puts the rows of all workers into an order that does not depend on who drew them.
func (s *Subject[K]) distinct(drawers []drawer[K]) [][2]K {
	const count = 128 // of buckets
	sorter := buckets.Count(s.Pool, s.Memory, len(drawers), count, func(_, task int, put func(int, [2]K)) {
		for _, row := range drawers[task].rows {
			put(int((sparsevec.Hash(row[0])+sparsevec.Hash(row[1])>>1)>>32%count), row)
		}
	})
	defer sorter.Free()
	all, before := offheap.Shared[[2]K](s.Memory, sorter.Before(count)), make([]int, count+1)
	defer offheap.Free(s.Memory, all)
	sorter.Fill(0, count, all)
	s.Pool.Run(count, func(_, bucket int) {
		rows := all[sorter.Before(bucket):sorter.Before(bucket+1)]
		slices.SortFunc(rows, func(a, b [2]K) int { return cmp.Or(compare(a[0], b[0]), compare(a[1], b[1])) })
		before[bucket] = len(slices.Compact(rows))
	})
	rows := offheap.Shared[[2]K](s.Memory, parallel.Scan(s.Pool, before))
	s.Pool.Run(count, func(_, bucket int) { copy(rows[before[bucket]:before[bucket+1]], all[sorter.Before(bucket):]) })
	return rows
}

func compare[K sparsevec.Key](a, b K) (order int) {
	for i := 0; order == 0 && i < len(a); i++ {
		order = cmp.Compare(a[i], b[i])
	}
	return order
}
