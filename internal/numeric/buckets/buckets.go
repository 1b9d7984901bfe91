// Package buckets is a parallel counting sort of records that tasks can list again at will.
//
// No task shares a counter or takes a lock. Within a bucket the records stand in the order of
// the tasks, so the result does not depend on the workers.
package buckets

import (
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// List gives put the records of a task, the same each time.
type List[T any] func(worker, task int, put func(bucket int, record T))

// Sorter knows the place of every record. It holds memory until Free.
type Sorter[T any] struct {
	pool           *parallel.Pool
	memory         *offheap.Ledger
	tasks, buckets int
	list           List[T]
	cursors        []int // by task and bucket: the records of earlier tasks in that bucket
	starts         []int // by bucket
}

// Count lists the records once, and keeps none.
func Count[T any](pool *parallel.Pool, memory *offheap.Ledger, tasks, buckets int, list List[T]) *Sorter[T] {
	const bucketsPerTask = 32
	s := &Sorter[T]{pool: pool, memory: memory, tasks: tasks, buckets: buckets, list: list}
	s.cursors, s.starts = offheap.Make[int](memory, tasks*buckets), make([]int, buckets+1)
	pool.Run(tasks, func(worker, task int) {
		counts := s.cursorsOf(task)
		list(worker, task, func(bucket int, _ T) { counts[bucket]++ })
	})
	parallel.Chunks(pool, buckets, bucketsPerTask, func(_, lo, hi int) {
		totals := s.starts[lo:hi]
		for task := range tasks {
			counts := s.cursorsOf(task)[lo:hi]
			for i, count := range counts {
				counts[i], totals[i] = totals[i], totals[i]+count
			}
		}
	})
	parallel.Scan(pool, s.starts)
	return s
}

func (s *Sorter[T]) cursorsOf(task int) []int { return s.cursors[task*s.buckets:][:s.buckets] }

// Before returns the number of records in the buckets below one.
func (s *Sorter[T]) Before(bucket int) int { return s.starts[bucket] }

// Fill lists the records again, and writes those of the buckets from first up to end to out.
// Each bucket can be filled once.
func (s *Sorter[T]) Fill(first, end int, out []T) {
	s.pool.Run(s.tasks, func(worker, task int) {
		cursors := s.cursorsOf(task)[first:end]
		for i := range cursors {
			cursors[i] += s.starts[first+i] - s.starts[first]
		}
		s.list(worker, task, func(bucket int, record T) {
			if i := uint(bucket - first); i < uint(len(cursors)) {
				out[cursors[i]] = record
				cursors[i]++
			}
		})
	})
}

// Free releases the sorter's memory. Before still works.
func (s *Sorter[T]) Free() {
	offheap.Free(s.memory, s.cursors)
	s.cursors = nil
}
