package ranks

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/parallel"
)

// Loop describes tasks that the ranks can divide among them. A single process reads only Tasks.
type Loop struct {
	Tasks int
	// Cost estimates the work of a task, in about nanoseconds. Costly tasks should come first.
	Cost func(task int) int
	// Result, if not nil, returns the values that a task sets, whatever they were before.
	Result func(task int) []float64
}

// Run is the pool's Run for all ranks: each then has the result of every task. It reports
// whether other ranks have run some of them.
func (t *Team) Run(pool *parallel.Pool, loop Loop, task func(worker, index int)) (divided bool) {
	if !t.Together() {
		pool.Run(loop.Tasks, task)
		return false
	}
	return t.divide(pool, loop, nil, task)
}

// Sum is Run for parallel.Sum: each rank also gets the sum, to the last bit that of one process.
func (t *Team) Sum(pool *parallel.Pool, loop Loop, out []float64, task func(worker, index int, partial []float64)) (divided bool) {
	if !t.Together() {
		parallel.Sum(pool, loop.Tasks, out, task)
		return false
	}
	sum := &t.tally
	for sum.Begin(loop.Tasks, len(out), t.Crowd()); sum.Rows > 0; sum.Next(pool) {
		divided = t.divide(pool, loop.part(sum.First, sum.Rows), sum.Row, func(worker, row int) {
			clear(sum.Row(row))
			task(worker, sum.First+row, sum.Row(row))
		}) || divided
		pool.Run(sum.Rows, func(_, row int) { sum.Fold(row) })
	}
	sum.Total(out)
	return divided
}

// part returns the loop of so many tasks from one on.
func (l Loop) part(first, tasks int) Loop {
	part := Loop{Tasks: tasks, Cost: func(task int) int { return l.Cost(first + task) }}
	if l.Result != nil {
		part.Result = func(task int) []float64 { return l.Result(first + task) }
	}
	return part
}

// divide runs a loop whose tasks may have a second result, and reports whether other ranks have
// run some of them.
func (t *Team) divide(pool *parallel.Pool, loop Loop, second func(task int) []float64, task func(worker, index int)) bool {
	results, costs, words := make([][2][]float64, loop.Tasks), make([]float64, loop.Tasks), 0
	for i := range results {
		if costs[i] = float64(loop.Cost(i)); loop.Result != nil {
			results[i][0] = loop.Result(i)
		}
		if second != nil {
			results[i][1] = second(i)
		}
		words += len(results[i][0]) + len(results[i][1])
	}
	hands := t.dealIfItPays(costs, words)
	if hands == nil {
		pool.Run(loop.Tasks, task)
		return false
	}
	t.share(pool, hands, costs, task)

	streams, lengths := make([]stream, t.size), make([]int, t.size)
	for r, hand := range hands {
		for _, i := range hand {
			streams[r].add(results[i][0])
			streams[r].add(results[i][1])
		}
		lengths[r] = streams[r].length
	}
	if t.Together() && t.exchange(pool, topicResults|uint64(words)<<topicBits, lengths, 1,
		func(first int, words []uint64) { streams[t.rank].move(first, words, pack) },
		func(_, rank, first int, words []uint64) { streams[rank].move(first, words, unpack) }) {
		return true
	}
	t.play(pool, slices.Concat(slices.Delete(hands, t.rank, t.rank+1)...), task)
	return false
}

// stream is the results of one rank, end to end.
type stream struct {
	pieces [][]float64
	ends   []int
	length int
}

func (s *stream) add(piece []float64) {
	if len(piece) > 0 {
		s.length += len(piece)
		s.pieces, s.ends = append(s.pieces, piece), append(s.ends, s.length)
	}
}

// move copies between some words and the stream from a position on.
func (s *stream) move(position int, words []uint64, copyRun func(values []float64, words []uint64)) {
	for i, _ := slices.BinarySearch(s.ends, position+1); len(words) > 0; i++ {
		values := s.pieces[i][len(s.pieces[i])-(s.ends[i]-position):]
		n := min(len(values), len(words))
		copyRun(values[:n], words[:n])
		position, words = position+n, words[n:]
	}
}

func pack(values []float64, words []uint64) {
	for i, value := range values {
		words[i] = math.Float64bits(value)
	}
}

func unpack(values []float64, words []uint64) {
	for i, word := range words {
		values[i] = math.Float64frombits(word)
	}
}
