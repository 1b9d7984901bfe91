// Package tally adds up the partial results of tasks, in an order that their number and
// their length alone decide. Who computes a partial, and when, changes no bit.
package tally

import (
	"math"
	"sync/atomic"
)

const (
	// Budget is the number of float64 that a tally may keep for each worker.
	Budget = 1 << 18
	// fanIn is the number of children of a node in the tree of partials.
	fanIn = 8
	// Columns are added in strips of this width.
	stripWidth = 64
	// lineFloats is the number of float64 in a cache line.
	lineFloats = 8
)

// Runner calls a task once for every index below n.
type Runner interface {
	Run(n int, task func(worker, index int))
}

// Tally is a compensated sum in progress. It keeps its memory for the next.
//
// The partials of a wave are the rows of a matrix, and the leaves of some trees. The task
// that completes a node folds its rows into the first two, a sum and its rounding error,
// so that needs no barrier. The roots are added to the totals in order. The size of a tree
// depends on the width alone and waves hold whole trees, so the order of additions is the
// same however waves are cut.
type Tally struct {
	// The present wave has Rows tasks, from First on.
	First, Rows int

	tasks, wave int
	partials    []float64
	arrivals    []atomic.Int32 // by node, lowest tier first: its children that are complete
	totals      []compensated
	stride      int // between rows: whole cache lines
	tree        int // rows in a tree

	addStrip func(worker, strip int) // bound once
}

// Begin lays out the first wave for so many partials of some width.
func (t *Tally) Begin(tasks, width, workers int) {
	t.stride = max(pieces(width, lineFloats), 1) * lineFloats
	for t.tree = 1; t.tree*fanIn*t.stride <= Budget; {
		t.tree *= fanIn
	}
	t.tasks, t.wave = tasks, max(workers*Budget/t.stride/t.tree, pieces(workers, t.tree))*t.tree
	t.First, t.Rows = 0, min(t.wave, max(tasks, 0))
	t.partials, t.arrivals, t.totals = resized(t.partials, t.Rows*t.stride), resized(t.arrivals, t.Rows/2+fanIn), resized(t.totals, width)
	clear(t.arrivals)
	clear(t.totals)
	if t.addStrip == nil {
		t.addStrip = func(_, strip int) { t.gather(t.totals[strip*stripWidth:], strip*stripWidth, 0, t.Rows, t.tree) }
	}
}

// Held returns the number of float64 that are kept for partials.
func (t *Tally) Held() int { return cap(t.partials) }

// Row returns the place for one partial of the wave. It holds anything at first.
func (t *Tally) Row(row int) []float64 {
	return t.partials[row*t.stride:][:len(t.totals):len(t.totals)]
}

// Fold takes a row as complete, and folds the nodes above it that then are. Any worker may call it.
func (t *Tally) Fold(row int) {
	width := len(t.totals)
	for child, tier := 1, t.arrivals; child < min(t.tree, t.Rows); child *= fanIn {
		size := child * fanIn
		top := row - row%size
		end := min(top+size, t.Rows)
		if int(tier[row/size].Add(1)) < pieces(end-top, child) {
			return
		}
		tier[row/size].Store(0) // for the next wave
		for column := 0; column < width && end-top > max(child, 2); column += stripWidth {
			var columns [stripWidth]compensated
			t.gather(columns[:], column, top, end, child)
			for j, c := range columns[:min(stripWidth, width-column)] {
				t.Row(top)[column+j], t.Row(top + 1)[column+j] = c.sum, c.lost()
			}
		}
		tier = tier[pieces(t.Rows, size):]
	}
}

// gather adds a strip of the folded nodes, of size rows each, that lie from top up to end.
func (t *Tally) gather(sums []compensated, column, top, end, size int) {
	for node := top; node < end; node += size {
		for row := node; row < min(node+min(size, 2), end); row++ {
			accumulate(sums, t.Row(row)[column:min(column+stripWidth, len(t.totals))])
		}
	}
}

// Next adds the wave's trees to the totals, and moves on to a wave that has no rows after the
// last. It spares the workers' barrier if the trees are small.
func (t *Tally) Next(workers Runner) {
	strips := pieces(len(t.totals), stripWidth)
	if pieces(t.Rows, t.tree)*t.stride > stripWidth*stripWidth {
		workers.Run(strips, t.addStrip)
	} else {
		for strip := range strips {
			t.addStrip(0, strip)
		}
	}
	t.First += t.Rows
	t.Rows = min(t.wave, t.tasks-t.First)
}

// Total sets out to the sum.
func (t *Tally) Total(out []float64) {
	for j, c := range t.totals {
		out[j] = c.sum + c.lost()
	}
}

func pieces(n, size int) int { return (n + size - 1) / size }

// resized returns a slice of length n and any content, in buffer if that has room.
func resized[T any](buffer []T, n int) []T {
	if n > cap(buffer) {
		return make([]T, n)
	}
	return buffer[:n]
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
