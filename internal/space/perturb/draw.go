package perturb

import (
	"cmp"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/buckets"
	"github.com/wtpm-fci/wtpm/internal/numeric/poisson"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// drawer is a worker's part in a draw.
type drawer[K sparsevec.Key] struct {
	clock  poisson.Clock
	memory *offheap.Ledger
	hand   share.Share // of its rank
	rows   [][2]K
	strong []strongPart
	found  func(outer, inner K)
	_      [64]byte // no false sharing
}

func (d *drawer[K]) keep(outer, inner K) {
	d.rows = offheap.Resize(d.memory, d.rows, len(d.rows)+1)
	d.rows[len(d.rows)-1] = [2]K{outer, inner}
}

// strongPart is a part of the elements of a row that draws many. Such rows lie together in X.
type strongPart struct {
	block, row int
	part       share.Share
}

// A row is strong if its exposure may reach the first of these. It has a part for each of the second.
const strongExposure, partExposure, mostParts = 64, 2048, 64

// draw returns random rows outside X, each once, and one of a pair of mirror images.
func (s *Subject[K]) draw(rate func(row int) float64, seed uint64) [][2]K {
	const nanosecondsPerRow = 300 // of X, which draws fewer than one
	if rows, whole := s.drawHand(rate, seed, s.Team.Hand(nanosecondsPerRow*float64(s.X.Rows()), wordsOf[K]()*s.X.Rows())); whole {
		return rows
	}
	rows, _ := s.drawHand(rate, seed, share.All) // this rank is now alone
	return rows
}

// drawHand makes this rank's share of the draws, and reports whether the others have sent theirs.
func (s *Subject[K]) drawHand(rate func(row int) float64, seed uint64, hand share.Share) (rows [][2]K, whole bool) {
	x, drawers := s.X, make([]drawer[K], s.Pool.Workers())
	for worker := range drawers {
		d, memory := &drawers[worker], s.Memory.Of(worker)
		defer func() { offheap.Free(memory, d.rows); offheap.Free(memory, d.strong) }()
		d.hand, d.memory, d.found = hand, memory, func(outer, inner K) {
			if x.Parity != nil && compare(outer, inner) > 0 {
				outer, inner = inner, outer
			}
			if x.Find(outer, inner) < 0 {
				d.keep(outer, inner)
			}
		}
	}
	exposure := func(row int) float64 { return rate(row) * s.A.Strongest() }
	x.EachPiece(s.Pool, func(worker, block int, rows sparsevec.Span) {
		d, memory := &drawers[worker], s.Memory.Of(worker)
		rows = rows.Within(x.Computed(block))
		for row := rows.Start; row < rows.End; row++ {
			if own := exposure(row); own >= strongExposure {
				s.drawFrom(worker, d, block, sparsevec.Span{Start: rows.Start, End: row}, share.All, rate, seed)
				parts, before := int(min(own/partExposure+1, mostParts)), len(d.strong)
				rows.Start, d.strong = row+1, offheap.Resize(memory, d.strong, before+parts)
				for part := range parts {
					d.strong[before+part] = strongPart{block, row, share.Share{Index: part, Of: parts}}
				}
			}
		}
		s.drawFrom(worker, d, block, rows, share.All, rate, seed)
	})
	tasks := 0
	for i := range drawers {
		tasks = min(tasks+len(drawers[i].strong), 2048)
	}
	s.Pool.Run(tasks, func(worker, task int) {
		for i := range drawers {
			strong := drawers[i].strong
			for ; task < len(strong); task += tasks {
				s.drawFrom(worker, &drawers[worker], strong[task].block, sparsevec.Span{Start: strong[task].row, End: strong[task].row + 1}, strong[task].part, rate, seed)
			}
			task -= len(strong)
		}
	})
	s.Pool.Moved(offheap.Size[float64](len(x.Values)))
	if hand != share.All && !s.Team.Merge(s.Pool, listDrawn(drawers)) {
		return nil, false
	}
	return s.distinct(drawers), true
}

// drawFrom takes a part of the elements of some computed rows.
func (s *Subject[K]) drawFrom(worker int, d *drawer[K], block int, rows sparsevec.Span, part share.Share, rate func(row int) float64, seed uint64) {
	if rows.Len() == 0 || !d.hand.Has(int(sparsevec.Hash([1]uint64{uint64(rows.Start)})>>40)+part.Index) {
		return
	}
	d.clock.Seed(uint64(rows.Start*mostParts+part.Index), uint64(s.X.Rows())<<8+seed)
	if s.X.Parity != nil && s.X.Weight(block, rows.Start) == 1 { // it draws each pair of images twice
		half := func(row int) float64 { return rate(row) / 2 }
		s.A.Draw(worker, block, sparsevec.Span{Start: rows.Start, End: rows.Start + 1}, part, half, &d.clock, d.found)
		rows.Start++
	}
	s.A.Draw(worker, block, rows, part, rate, &d.clock, d.found)
}

// distinct puts the rows of all workers into an order that does not depend on who drew them.
func (s *Subject[K]) distinct(drawers []drawer[K]) [][2]K {
	const count, tasks = 256, 128 // of buckets, and of those that fill them
	sorter := buckets.Count(s.Pool, s.Memory, tasks, count, func(_, task int, put func(int, [2]K)) {
		for i := range drawers {
			own := sparsevec.Span{End: len(drawers[i].rows)}.Part(task, tasks)
			for _, row := range drawers[i].rows[own.Start:own.End] {
				put(int((sparsevec.Hash(row[0])+sparsevec.Hash(row[1])>>1)>>32%count), row)
			}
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
