package parallel

import (
	"math"
	"sync/atomic"
)

const (
	// sumBudget is the number of float64 that Sum may keep for each worker.
	sumBudget = 1 << 18
	// fanIn is the number of children of a node in the tree of partials.
	fanIn = 8
	// Columns are added in strips of this width.
	stripWidth = 64
	// lineFloats is the number of float64 in a cache line.
	lineFloats = 8
)

// Sum runs n tasks, each of which adds into its own zeroed partial of len(out), and
// overwrites out with the compensated sum of the partials. The result is the same
// to the last bit for any number of workers.
//
// The partials take about 2 MiB a worker at most, or one partial a worker if that is
// more. When they do not all fit, the tasks run in waves. The pool keeps that memory
// for the next call.
func Sum(p *Pool, n int, out []float64, task func(worker, index int, partial []float64)) {
	s := &p.summer
	s.out, s.task = out, task
	wave := s.prepare(n, p.Workers())
	for s.first = 0; s.first < n; s.first += wave {
		s.rows = min(wave, n-s.first)
		p.Run(s.rows, s.fillRow)
		s.addRoots(p)
	}
	for j := range out {
		out[j] = s.totals[j].sum + s.totals[j].lost()
	}
	s.out, s.task = nil, nil
}

// summer is the call of Sum in progress.
//
// The partials of a wave are the rows of a matrix, and the leaves of some trees. The task
// that completes a node folds its rows into the first two, a sum and its rounding error,
// so that needs no barrier. The roots are added to the totals in order. The size of a tree
// depends on len(out) alone and waves hold whole trees, so the order of additions is the
// same however waves are cut.
type summer struct {
	out  []float64
	task func(worker, index int, partial []float64)

	partials []float64
	arrivals []atomic.Int32 // by node, lowest tier first: its children that are complete
	totals   []compensated
	stride   int // between rows: whole cache lines
	tree     int // rows in a tree
	first    int // the task of row 0
	rows     int // in this wave

	fillRow, addStrip func(worker, index int)
}

func (s *summer) bind() { s.fillRow, s.addStrip = s.fill, s.add }

// prepare lays out the buffers for n tasks, and returns the number in a wave.
func (s *summer) prepare(n, workers int) (wave int) {
	s.stride = max(pieces(len(s.out), lineFloats), 1) * lineFloats
	for s.tree = 1; s.tree*fanIn*s.stride <= sumBudget; {
		s.tree *= fanIn
	}
	wave = max(workers*sumBudget/s.stride/s.tree, pieces(workers, s.tree)) * s.tree
	rows := min(wave, max(n, 0))
	s.partials, s.arrivals, s.totals = resized(s.partials, rows*s.stride), resized(s.arrivals, rows/2+fanIn), resized(s.totals, len(s.out))
	clear(s.arrivals)
	clear(s.totals)
	return wave
}

func (s *summer) row(row int) []float64 { return s.partials[row*s.stride:][:len(s.out):len(s.out)] }

// fill runs one task, and folds the nodes above it that are then complete.
func (s *summer) fill(worker, row int) {
	clear(s.row(row))
	s.task(worker, s.first+row, s.row(row))
	for child, tier := 1, s.arrivals; child < min(s.tree, s.rows); child *= fanIn {
		size := child * fanIn
		top := row - row%size
		end := min(top+size, s.rows)
		if int(tier[row/size].Add(1)) < pieces(end-top, child) {
			return
		}
		tier[row/size].Store(0) // for the next wave
		for column := 0; column < len(s.out) && end-top > max(child, 2); column += stripWidth {
			var columns [stripWidth]compensated
			s.gather(columns[:], column, top, end, child)
			for j, c := range columns[:min(stripWidth, len(s.out)-column)] {
				s.row(top)[column+j], s.row(top + 1)[column+j] = c.sum, c.lost()
			}
		}
		tier = tier[pieces(s.rows, size):]
	}
}

// gather adds a strip of the folded nodes, of size rows each, that lie from top up to end.
func (s *summer) gather(sums []compensated, column, top, end, size int) {
	for node := top; node < end; node += size {
		for row := node; row < min(node+min(size, 2), end); row++ {
			accumulate(sums, s.row(row)[column:min(column+stripWidth, len(s.out))])
		}
	}
}

// addRoots adds the wave's trees to the totals. It spares the barrier if they are small.
func (s *summer) addRoots(p *Pool) {
	strips := pieces(len(s.out), stripWidth)
	if pieces(s.rows, s.tree)*s.stride > stripWidth*stripWidth {
		p.Run(strips, s.addStrip)
		return
	}
	for strip := range strips {
		s.add(0, strip)
	}
}

func (s *summer) add(_, strip int) {
	s.gather(s.totals[strip*stripWidth:], strip*stripWidth, 0, s.rows, s.tree)
}

// compensated is a running sum and the total of its rounding errors.
type compensated struct{ sum, err float64 }

// lost is what must be added to the sum; nothing once that has overflowed.
func (c compensated) lost() float64 {
	if math.IsNaN(c.err) {
		return 0
	}
	return c.err
}

// accumulate adds terms[j] to columns[j], by Knuth's error-free two-sum.
func accumulate(columns []compensated, terms []float64) {
	for j, x := range terms {
		c := &columns[j]
		sum := c.sum + x
		kept := sum - c.sum
		c.err += (c.sum - (sum - kept)) + (x - kept)
		c.sum = sum
	}
}
